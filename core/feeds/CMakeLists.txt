find_package(nlohmann_json REQUIRED)
find_package(pugixml REQUIRED)

rollway_library(feeds PUBLIC rollway_formats PRIVATE nlohmann_json::nlohmann_json pugixml::pugixml)
