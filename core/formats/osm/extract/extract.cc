#include "core/formats/osm/extract/extract.h"

#include <expat.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <fstream>
#include <memory>
#include <osmium/io/bzip2_compression.hpp>
#include <osmium/io/gzip_compression.hpp>
#include <osmium/io/pbf_input.hpp>
#include <osmium/io/xml_input.hpp>
#include <set>
#include <unordered_set>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"

namespace rollway {
namespace {

const char* FormatOf(const std::filesystem::path& path) {
  std::array<char, 3> start{};
  std::ifstream(path, std::ios::binary).read(start.data(), start.size());
  if (start[0] == '\x1F') return "osm.gz";
  if (start[0] == 'B') return "osm.bz2";
  return start == std::array<char, 3>{} ? "pbf" : "osm";
}

// libosmium would download a name that starts like a URL, which an absolute path cannot.
osmium::io::File FileAt(const std::filesystem::path& path) {
  return osmium::io::File(std::filesystem::absolute(path).string(), FormatOf(path));
}

// Whether `text` ends with the name of a coordinate, its equals sign and a quote.
bool OpensCoordinate(std::string_view text) {
  for (const std::string_view marks : {"'\"", "="}) {
    if (text.empty() || marks.find(text.back()) == std::string_view::npos) return false;
    text.remove_suffix(1);
    while (!text.empty() && absl::ascii_isspace(text.back())) text.remove_suffix(1);
  }
  return text.ends_with("lat") || text.ends_with("lon");
}

std::unique_ptr<osmium::io::Decompressor> OpenText(const osmium::io::File& file) {
  return osmium::io::CompressionFactory::instance().create_decompressor(
      file.compression(), osmium::io::detail::open_for_reading(file.filename()));
}

// libosmium 2.19 overflows on a coordinate with a large exponent, and reads 1e99 as 0. `line` is
// that on which `text` starts.
void CheckExponents(std::string_view text, uint64_t line) {
  constexpr std::string_view kOfNumbers = "0123456789.-eE";
  for (const char letter : {'e', 'E'}) {
    for (size_t at = text.find(letter); at < text.size() - 1; at = text.find(letter, at + 1)) {
      if (!absl::ascii_isdigit(text[at + 1])) continue;
      const size_t start = text.find_last_not_of(kOfNumbers, at) + 1;
      at = std::min(text.find_first_not_of(kOfNumbers, at), text.size());
      double degrees = 0;
      if (at < text.size() && OpensCoordinate(text.substr(0, start)) &&
          absl::SimpleAtod(std::string(text.substr(start, at - start)), &degrees) &&
          std::abs(degrees) > 180) {
        osmium::xml_error error("a coordinate is beyond 180 degrees");
        error.line = line + std::ranges::count(text.substr(0, start), '\n');
        throw std::move(error);
      }
    }
  }
}

// Checks an XML file's coordinates. Returns whether it may have objects that an editor has deleted.
bool SurveyXml(const osmium::io::File& file) {
  const auto input = OpenText(file);
  constexpr size_t kOverlap = 200;  // More than the longest number that libosmium takes.
  std::string text;
  uint64_t line = 1;
  bool deletions = false;
  for (std::string more = input->read(); !more.empty(); more = input->read()) {
    const std::string_view view = text += more;
    CheckExponents(view, line);
    const bool utf16 = view.find('\0') != std::string_view::npos;
    deletions = deletions || utf16 || memmem(view.data(), view.size(), "delete", 6) != nullptr;
    const size_t done = text.size() - std::min(text.size(), kOverlap);
    for (size_t at = view.find('\n'); at < done; at = view.find('\n', at + 1)) ++line;
    text.erase(0, done);
  }
  return deletions;
}

using ObjectKeys = std::set<std::pair<osmium::item_type, OsmId>>;

// JOSM marks them with action="delete", which libosmium skips. That will report any bad XML.
ObjectKeys DeletedByEditor(const osmium::io::File& file) {
  ObjectKeys deleted;
  const std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser(XML_ParserCreate(nullptr),
                                                                       XML_ParserFree);
  XML_SetUserData(parser.get(), &deleted);
  XML_SetStartElementHandler(parser.get(), [](void* keys, const char* name, const char** pairs) {
    OsmId id = 0;
    bool named = false;
    bool marked = false;
    for (; *pairs != nullptr; pairs += 2) {
      const std::string_view key = pairs[0];
      if (key == "id") named = absl::SimpleAtoi(pairs[1], &id);
      if (key == "action") marked = std::string_view(pairs[1]) == "delete";
    }
    if (named && marked)
      static_cast<ObjectKeys*>(keys)->emplace(osmium::char_to_item_type(name[0]), id);
  });
  const auto input = OpenText(file);
  for (std::string more = input->read(); !more.empty(); more = input->read()) {
    if (XML_Parse(parser.get(), more.data(), static_cast<int>(more.size()), 0) != XML_STATUS_OK)
      break;
  }
  return deleted;
}

OsmTags TagsOf(const osmium::OSMObject& object) {
  OsmTags tags;
  tags.pairs.reserve(object.tags().size());
  for (const osmium::Tag& tag : object.tags()) tags.pairs.emplace_back(tag.key(), tag.value());
  return tags;
}

template <class Take>
void Scan(const osmium::io::File& file, osmium::osm_entity_bits::type kinds, const Take& take) {
  osmium::thread::Pool pool(1);
  osmium::io::Reader reader(file, kinds, osmium::io::read_meta::no, pool);
  while (const osmium::memory::Buffer buffer = reader.read()) {
    for (const osmium::OSMObject& object : buffer.select<osmium::OSMObject>()) take(object);
  }
  reader.close();
}

// The latest version of each object of one type. A file of history has them all, and extracts that
// were joined have those along their seam twice. Of two with the same number the later counts: a
// PBF file's numbers are not read, but its versions are in order and a deleted one is empty.
template <class Item>
class LatestVersions {
 public:
  void Add(const osmium::OSMObject& object, Item item) {
    kept_.push_back({object.id(), object.version(), std::move(item)});
  }

  // For a version that is deleted or of no use.
  void Drop(const osmium::OSMObject& object) {
    if (object.version() > 1 || !object.visible() ||
        (!kept_.empty() && kept_.back().id == object.id())) {
      dropped_.push_back({object.id(), object.version(), kept_.size()});
    }
  }

  // In order of id.
  template <class Take>
  void TakeAll(bool first, const Take& take) && {
    std::vector<Mark> marks;
    marks.reserve(kept_.size());
    for (size_t i = 0; i < kept_.size(); ++i)
      marks.push_back({kept_[i].id, first ? 0 : kept_[i].version, i});
    std::ranges::sort(marks);
    std::ranges::sort(dropped_);
    for (size_t i = 0; i < marks.size(); ++i) {
      const size_t other = first ? i - 1 : i + 1;
      if (other < marks.size() && marks[other].id == marks[i].id) continue;
      const auto later = std::ranges::upper_bound(dropped_, marks[i]);
      if (first || later == dropped_.end() || later->id != marks[i].id)
        take(marks[i].id, std::move(kept_[marks[i].place].item));
    }
  }

 private:
  struct Kept {
    OsmId id = 0;
    uint32_t version = 0;
    Item item;
  };
  struct Mark {
    OsmId id = 0;
    uint32_t version = 0;
    size_t place = 0;  // How many were kept before it.
    auto operator<=>(const Mark&) const = default;
  };

  std::vector<Kept> kept_;
  std::vector<Mark> dropped_;
};

OsmExtract::Restriction RestrictionOf(const osmium::Relation& relation) {
  OsmExtract::Restriction restriction{.id = relation.id(), .tags = TagsOf(relation)};
  for (const osmium::RelationMember& member : relation.members()) {
    const std::string_view role = member.role();
    const bool way = member.type() == osmium::item_type::way;
    if (role == "from" && way) restriction.from.push_back(member.ref());
    if (role == "to" && way) restriction.to.push_back(member.ref());
    if (role == "via") (way ? restriction.via_ways : restriction.via_nodes).push_back(member.ref());
  }
  return restriction;
}

class ExtractReader {
 public:
  ExtractReader(const std::filesystem::path& path,
                const std::function<bool(const OsmTags&)>& wanted, OsmVersions versions)
      : file_(FileAt(path)), wanted_(wanted), first_(versions == OsmVersions::kFirst) {}

  OsmExtract Read() && {
    if (file_.format() == osmium::io::file_format::xml && SurveyXml(file_) && !first_)
      deleted_ = DeletedByEditor(file_);
    Scan(file_, osmium::osm_entity_bits::way | osmium::osm_entity_bits::relation,
         [&](const osmium::OSMObject& object) {
           if (object.type() == osmium::item_type::way)
             AddWay(static_cast<const osmium::Way&>(object));
           if (object.type() == osmium::item_type::relation)
             AddRelation(static_cast<const osmium::Relation&>(object));
         });
    std::move(restrictions_).TakeAll(first_, [&](OsmId, OsmExtract::Restriction restriction) {
      extract_.restrictions.push_back(std::move(restriction));
    });
    std::move(ways_).TakeAll(first_, [&](OsmId, OsmExtract::Way way) {
      needed_.insert(way.nodes.begin(), way.nodes.end());
      extract_.ways.push_back(std::move(way));
    });
    Scan(file_, osmium::osm_entity_bits::node, [&](const osmium::OSMObject& object) {
      if (object.type() == osmium::item_type::node)
        AddNode(static_cast<const osmium::Node&>(object));
    });
    extract_.nodes.reserve(needed_.size());
    std::move(nodes_).TakeAll(false, [&](OsmId id, OsmExtract::Node node) {
      extract_.nodes.emplace(id, std::move(node));
    });
    std::move(places_).TakeAll(
        false, [&](OsmId, OsmExtract::Node place) { extract_.places.push_back(std::move(place)); });
    return std::move(extract_);
  }

 private:
  bool Exists(const osmium::OSMObject& object) const {
    return object.visible() && !deleted_.contains({object.type(), object.id()});
  }

  void AddRelation(const osmium::Relation& relation) {
    const std::string_view type = relation.tags().get_value_by_key("type", "");
    if (!Exists(relation) || !type.starts_with("restriction")) return restrictions_.Drop(relation);
    restrictions_.Add(relation, RestrictionOf(relation));
  }

  void AddWay(const osmium::Way& read) {
    if (!Exists(read) || !(read.tags().has_key("highway") || read.tags().has_key("route")))
      return ways_.Drop(read);
    OsmExtract::Way way{.id = read.id(), .tags = TagsOf(read)};
    if (!wanted_(way.tags)) {
      if (!read.nodes().empty()) {
        extract_.ends_of_other_ways.push_back(
            {way.id, {read.nodes().front().ref(), read.nodes().back().ref()}});
      }
      return ways_.Drop(read);
    }
    way.nodes.reserve(read.nodes().size());
    for (const osmium::NodeRef& node : read.nodes()) way.nodes.push_back(node.ref());
    ways_.Add(read, std::move(way));
  }

  void AddNode(const osmium::Node& node) {
    const osmium::Location at = node.location();
    const bool exists = at.valid() && Exists(node);
    if (needed_.contains(node.id())) {
      if (exists) nodes_.Add(node, {{at.lon(), at.lat()}, TagsOf(node)});
      if (!exists && !first_) nodes_.Drop(node);
    }
    if (exists && !node.tags().empty() && node.tags().has_key("place") &&
        node.tags().has_key("name")) {
      places_.Add(node, {{at.lon(), at.lat()}, TagsOf(node)});
    } else if (!exists) {
      places_.Drop(node);
    }
  }

  const osmium::io::File file_;
  const std::function<bool(const OsmTags&)>& wanted_;
  const bool first_;
  ObjectKeys deleted_;
  LatestVersions<OsmExtract::Way> ways_;
  LatestVersions<OsmExtract::Restriction> restrictions_;
  LatestVersions<OsmExtract::Node> nodes_;
  LatestVersions<OsmExtract::Node> places_;
  std::unordered_set<OsmId> needed_;
  OsmExtract extract_;
};

}  // namespace

absl::StatusOr<OsmExtract> ReadOsmExtract(const std::filesystem::path& path,
                                          const std::function<bool(const OsmTags&)>& wanted,
                                          OsmVersions versions) {
  try {
    return ExtractReader(path, wanted, versions).Read();
  } catch (const osmium::xml_error& error) {
    const std::string line = error.line > 0 ? ':' + std::to_string(error.line) : "";
    return absl::InvalidArgumentError(path.string() + line +
                                      ": is not OpenStreetMap XML: " + error.error_string);
  } catch (const std::exception& error) {
    return absl::InvalidArgumentError(path.string() +
                                      ": cannot be read as OpenStreetMap data: " + error.what());
  }
}

}  // namespace rollway
