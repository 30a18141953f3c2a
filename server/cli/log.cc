#include "server/cli/log.h"

#include <spdlog/cfg/env.h>
#include <spdlog/pattern_formatter.h>
#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>

#include <iostream>

#include "core/formats/json.h"

namespace rollway {
namespace {

constexpr const char* kJsonLogger = "json";

class JsonMessage final : public spdlog::custom_flag_formatter {
 public:
  void format(const spdlog::details::log_msg& line, const std::tm& /*time*/,
              spdlog::memory_buf_t& out) override {
    const std::string text = Json(std::string(line.payload.begin(), line.payload.end())).Compact();
    out.append(text.data(), text.data() + text.size());
  }
  std::unique_ptr<custom_flag_formatter> clone() const override {
    return std::make_unique<JsonMessage>();
  }
};

}  // namespace

void LogToStandardError() {
  spdlog::set_default_logger(spdlog::stderr_color_mt("rollway"));
  spdlog::set_pattern("%Y-%m-%d %H:%M:%S.%e %^%l%$ %v");
  spdlog::cfg::load_env_levels();
}

void LogOnlyWarnings() {
  spdlog::set_level(spdlog::level::warn);
  spdlog::cfg::load_env_levels();
}

void LogOnlyErrors() {
  spdlog::set_level(spdlog::level::err);
  spdlog::cfg::load_env_levels();
}

void LogAsJson() {
  auto formatter = std::make_unique<spdlog::pattern_formatter>(spdlog::pattern_time_type::utc);
  formatter->add_flag<JsonMessage>('*').set_pattern(
      R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l","message":%*})");
  spdlog::set_default_logger(spdlog::default_logger()->clone(kJsonLogger));
  spdlog::set_formatter(std::move(formatter));
}

void LogInfo(std::string_view message) { spdlog::info(message); }
void LogWarning(std::string_view message) { spdlog::warn(message); }

void LogFailure(std::string_view message) {
  if (spdlog::default_logger()->name() == kJsonLogger) {
    spdlog::set_level(spdlog::level::err);
    spdlog::error(message);
  } else {
    std::cerr << "rollway: " << message << '\n';
  }
}

}  // namespace rollway
