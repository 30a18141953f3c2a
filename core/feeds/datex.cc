// DATEX II messages: their wrappers, their situations, and the life cycle of each record.
#include <algorithm>
#include <map>

#include "core/base/status.h"
#include "core/feeds/datex_parts.h"
#include "core/formats/input.h"
#include "core/formats/values.h"

namespace rollway::feeds {
namespace {

// Of one message. A record has one for each pair of its hours and its days, so they can far
// outnumber its elements.
constexpr size_t kMaxRecurrences = 50'000;

enum class UpdateMethod : uint8_t { kSnapshot, kWholeSituations, kSingleRecords };

bool IsPayload(const Element& element) {
  return OneOf(element.name, {"payload", "payloadpublication"});
}

// What a message says of itself, in either version.
const Element& ExchangeValue(const Element& message, std::string_view name) {
  const Element& exchange = message[message.Find("exchange") ? "exchange" : "exchangeinformation"];
  const Element* found = exchange.Descendant(name);
  return found ? *found : exchange[name];
}

UpdateMethod UpdateMethodOf(const Element& message) {
  const std::string method = Token(ExchangeValue(message, "updatemethod"));
  if (method == "singleelementupdate") return UpdateMethod::kSingleRecords;
  const bool updates = method.empty()
                           ? OneOf(Token(ExchangeValue(message, "codedexchangeprotocol")),
                                   {"deltapull", "deltapush", "simplepush", "statefulpush"})
                           : method != "snapshot";
  return updates ? UpdateMethod::kWholeSituations : UpdateMethod::kSnapshot;
}

// Version 3 ends situations and records by their ids, beside the payload.
std::set<std::string> EndedIds(const Element& message) {
  std::set<std::string> ids;
  const Element& list = message["informationmanagement"]["informationmanagedresourcelist"];
  for (const Element* item : list.All("elementreference")) {
    const Element& reference =
        (*item)[item->Find("reference") ? "reference" : "versionedreference"];
    if (Token((*item)["managementstatus"]) != "active") ids.insert(reference["id"].text);
  }
  ids.erase("");
  return ids;
}

bool IsExercise(const Element& situation) {
  const std::string status = Token(situation["headerinformation"]["informationstatus"]);
  return status == "test" || status.ends_with("exercise");
}

// Empty if the record stands.
std::string WhyWithdrawn(const Element& record) {
  const Element& cycle = record["management"]["lifecyclemanagement"];
  const Element& filter = record["management"]["filterexitmanagement"];
  if (IsTrue(cycle["cancel"])) return "it is cancelled";
  if (IsTrue(cycle["end"])) return "it has ended";
  if (IsTrue(filter["filterend"]) || IsTrue(filter["filteroutofrange"])) {
    return "it has left the subscription";
  }
  if (Token(record["validity"]["validitystatus"]) == "suspended") return "it is suspended";
  return Token(record["operatoractionstatus"]) == "rejected" ? "it is rejected" : "";
}

// Its public comment, or else its type.
std::string RecordDescription(const Element& record) {
  for (const Element* comment : record.All("generalpubliccomment")) {
    const std::string& text = DatexText((*comment)["comment"]);
    if (!text.empty() && Token((*comment)["commenttype"]) != "internalnote") return text;
  }
  const std::string& type = record["type"].text;
  std::string description = type.substr(type.find(':') + 1);
  for (const Element& item : record.items) {
    if (item.name != "type" && item.name.ends_with("type")) return description + ": " + item.text;
  }
  return description;
}

absl::Status ReadRecord(const Element& record, bool exercise, const FeedSettings& settings,
                        std::optional<absl::Time> published, Event& event) {
  event.id = record["id"].text;
  event.description = RecordDescription(record);
  event.version = ParseNumber(record["version"].text);
  event.updated = ReadTimestamp(record["situationrecordversiontime"], settings.zone);
  event.note = exercise ? "it is a test or an exercise" : WhyWithdrawn(record);
  event.withdrawn = !event.note.empty();
  if (event.withdrawn) return absl::OkStatus();

  RETURN_IF_ERROR(
      ReadDatexValidity(record["validity"], settings, std::max(published, event.updated), event));
  if (Token(record["operatoractionstatus"]) == "requested") {
    LeaveOut("it is only requested, and is not applied until it is approved", event);
  }
  if (Token(record["probabilityofoccurrence"]) == "riskof") {
    LeaveOut("it is only a risk, and is not applied until it is probable", event);
  }
  ASSIGN_OR_RETURN(const std::vector<DatexLocation> locations, ReadDatexLocations(record, event));
  return ReadDatexImpact(record, locations, event);
}

// Leaves out each situation of which there is a later version.
void KeepLatest(std::vector<const Element*>& situations, absl::TimeZone zone) {
  const auto stamp = [&](const Element* situation) {
    return Event{.version = ParseNumber((*situation)["version"].text),
                 .updated = ReadTimestamp((*situation)["situationversiontime"], zone)};
  };
  std::map<std::string_view, Event> latest;
  for (const Element* situation : situations) {
    const Event version = stamp(situation);
    Event& held = latest.try_emplace((*situation)["id"].text, version).first->second;
    if (version.Supersedes(held)) held = version;
  }
  std::erase_if(situations, [&](const Element* situation) {
    const std::string& id = (*situation)["id"].text;
    return !id.empty() && latest.at(id).Supersedes(stamp(situation));
  });
}

absl::Status ReadSituations(std::string_view source, const std::vector<const Element*>& situations,
                            const FeedSettings& settings, FeedPage& page) {
  size_t recurrences = 0;
  for (const Element* situation : situations) {
    const std::string id = (*situation)["id"].text.substr(0, kLongestId + 1);
    const bool exercise = IsExercise(*situation);
    for (const Element* record : situation->All("situationrecord")) {
      Event& event = page.events.emplace_back(Event{.situation = id});
      event.fault =
          std::string(ReadRecord(*record, exercise, settings, page.published, event).message());
      recurrences += event.schedule.recurrences.size() + event.schedule.breaks.size();
      if (recurrences > kMaxRecurrences) {
        return InputError(source, 0, "holds over 50,000 recurring periods and exceptions");
      }
    }
  }
  return absl::OkStatus();
}

// Withdraws the records with these ids, and those of the situations with them. An id that the page
// does not hold becomes an event, as earlier pages may.
void EndById(const std::set<std::string>& ended, FeedPage& page) {
  constexpr const char* kEnded = "it is closed or cancelled";
  std::set<std::string> unseen = ended;
  for (Event& event : page.events) {
    if (!ended.contains(event.id) && !ended.contains(event.situation)) continue;
    unseen.erase(event.id);
    unseen.erase(event.situation);
    event.withdrawn = true;
    event.fault.clear();
    event.note = kEnded;
  }
  for (const std::string& id : unseen) {
    page.events.push_back({.id = id, .updated = page.published, .withdrawn = true, .note = kEnded});
  }
  if (!page.coverage.whole) page.coverage.situations.insert(ended.begin(), ended.end());
}

}  // namespace

std::string DatexType(const Element& element) {
  const std::string& type = element["type"].text;
  return Lower(type.substr(type.find(':') + 1));
}

const std::string& DatexText(const Element& element) {
  return element.text.empty() ? element["values"]["value"].text : element.text;
}

bool IsTrue(const Element& value) { return value.text == "1" || Token(value) == "true"; }

void LeaveOut(const std::string& reason, Event& event) {
  if (event.note.empty()) event.note = reason;
  event.doubts.insert(reason);
}

// SOAP operations and containers go by many names, so a message is known by what it holds.
const Element* FindDatexMessage(const Element& root) {
  const auto is_part = [](const Element& item) {
    return item.text.empty() &&
           ((IsPayload(item) && (item.Find("publicationtime") || item.Find("type"))) ||
            OneOf(item.name, {"exchange", "exchangeinformation", "informationmanagement"}));
  };
  if (root.Find("situation") != nullptr || DatexType(root).ends_with("publication") ||
      std::ranges::any_of(root.items, is_part)) {
    return &root;
  }
  for (const Element& item : root.items) {
    if (item.name.empty() || item.name == "header") continue;
    if (const Element* message = FindDatexMessage(item)) return message;
  }
  return nullptr;
}

absl::StatusOr<FeedPage> ReadDatexMessage(std::string_view source, const Element& message,
                                          const FeedSettings& settings) {
  if (message["exchange"].Find("denyreason") || IsTrue(message["exchange"]["deliverybreak"])) {
    return InputError(source, 0, "says that the supplier denies or has broken off the delivery");
  }
  FeedPage page;
  std::vector<const Element*> situations;
  std::vector<const Element*> payloads = message.All("payload");
  if (payloads.empty())
    payloads = {message.Find("payloadpublication") ? &message["payloadpublication"] : &message};
  bool has_publication = false;
  for (const Element* payload : payloads) {
    const std::vector<const Element*> held = payload->All("situation");
    if (DatexType(*payload) != "situationpublication" &&
        std::ranges::none_of(held, [](const Element* s) { return s->Find("situationrecord"); })) {
      continue;
    }
    has_publication = true;
    situations.insert(situations.end(), held.begin(), held.end());
    page.published =
        std::max(page.published, ReadTimestamp((*payload)["publicationtime"], settings.zone));
    page.publisher = (*payload)["publicationcreator"]["nationalidentifier"].text;
  }
  if (page.publisher.empty()) page.publisher = ExchangeValue(message, "nationalidentifier").text;

  const std::set<std::string> ended = EndedIds(message);
  const UpdateMethod method = UpdateMethodOf(message);
  const bool keeps_alive = IsTrue(message["exchange"]["keepalive"]);
  if (!has_publication && !keeps_alive && ended.empty() &&
      (method == UpdateMethod::kSnapshot || payloads[0] != &message)) {
    return InputError(source, 0, "is DATEX II, but holds no SituationPublication");
  }
  page.coverage.whole =
      has_publication && method == UpdateMethod::kSnapshot && !(keeps_alive && situations.empty());
  if (method != UpdateMethod::kSingleRecords) KeepLatest(situations, settings.zone);
  if (method == UpdateMethod::kWholeSituations) {
    for (const Element* situation : situations)
      page.coverage.situations.insert((*situation)["id"].text);
    page.coverage.situations.erase("");
  }
  RETURN_IF_ERROR(ReadSituations(source, situations, settings, page));
  EndById(ended, page);
  return page;
}

}  // namespace rollway::feeds
