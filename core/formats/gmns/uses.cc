#include "core/formats/gmns/uses.h"

#include <algorithm>
#include <vector>

#include "absl/strings/ascii.h"

namespace rollway {
namespace {

constexpr int kDeepestGroup = 50;
constexpr size_t kMaxGuessesShown = 5;

constexpr std::string_view kCarWords =
    " all any auto autos automobile automobiles car cars da drive general gp passenger sov solo ";
constexpr std::string_view kReservedWords =
    " ambulance authority brt bus buses busses carpool carpools coach coaches delivery emergency "
    "freight goods hgv hov lorries lorry moped mopeds motorcycle motorcycles permit police pool "
    "psv "
    "shuttle streetcar taxi taxis tram trams transit truck trucks vanpool vanpools ";
constexpr std::string_view kNoMotorWords =
    " aeroway bicycle bicycles bike bikes closed cycle cycles foot loading median none parking ped "
    "peds pedestrian pedestrians rail railway scooter scooters shoulder sidewalk twltl walk "
    "walking ";

// What the words of a name such as "school_bus" or "hov3+" say. The narrowest decides.
std::optional<GmnsAccess> AccessByName(std::string name) {
  std::ranges::replace_if(name, [](char c) { return !absl::ascii_isalpha(c); }, ' ');
  const std::vector<std::string_view> words = Split(name, " ");
  if (words.size() > 1 && (words[0] == "no" || words[0] == "non")) return std::nullopt;
  const auto has = [&](std::string_view known) {
    return std::ranges::any_of(words, [&](std::string_view word) {
      return known.find(' ' + std::string(word) + ' ') != known.npos;
    });
  };
  if (has(kNoMotorWords)) return GmnsAccess::kNoMotors;
  if (has(kReservedWords)) return GmnsAccess::kReserved;
  return has(kCarWords) ? std::optional(GmnsAccess::kCars) : std::nullopt;
}

// The Highway Capacity Manual counts a truck as 1.5 cars or more.
bool IsSmallerThanCar(const GmnsUses::Definition& use) { return use.pce < 0.75; }
bool IsLargerThanCar(const GmnsUses::Definition& use) { return use.pce >= 1.5; }

}  // namespace

void GmnsUses::Define(std::string_view use, const Definition& definition) {
  definitions_.emplace(Lower(use), definition);
}

void GmnsUses::AddToGroup(std::string_view group, std::string_view uses) {
  groups_[Lower(group)] += ',' + Lower(uses);
}

void GmnsUses::AddAlias(std::string_view code, std::string_view name) {
  if (!name.empty()) groups_.emplace(Lower(code), Lower(name));
}

std::string GmnsUses::Resolve(std::string_view code) const {
  const auto found = groups_.find(Lower(code));
  return found == groups_.end() ? Lower(code) : found->second;
}

// Of the uses that have a car's size, the ordinary car holds one person or on average under two,
// and has no conditions. A test that no use would pass is left out.
void GmnsUses::FindCars() {
  std::set<std::string>& cars = cars_.emplace();
  for (const auto& [name, use] : definitions_) {
    if (!IsSmallerThanCar(use) && !IsLargerThanCar(use) &&
        AccessByName(name).value_or(GmnsAccess::kCars) == GmnsAccess::kCars) {
      cars.insert(name);
    }
  }
  const auto prefer = [&](const auto& passes) {
    const auto fails = [&](const std::string& name) { return !passes(definitions_.at(name)); };
    if (!std::ranges::all_of(cars, fails)) std::erase_if(cars, fails);
  };
  prefer([](const Definition& use) { return use.persons > 0 && use.persons < 2; });
  has_named_car_ = std::ranges::any_of(
      cars, [](const std::string& name) { return AccessByName(name).has_value(); });
  if (!has_named_car_) prefer([](const Definition& use) { return !use.has_conditions; });
}

GmnsAccess GmnsUses::JudgeUse(const std::string& use) {
  if (!cars_) FindCars();
  const std::optional<GmnsAccess> named = AccessByName(use);
  const auto guess = [&](GmnsAccess access) {
    guesses_[access].insert(use);
    return access;
  };
  const auto defined = definitions_.find(use);
  if (defined == definitions_.end()) return named ? *named : guess(GmnsAccess::kCars);
  if (named && *named != GmnsAccess::kCars) return *named;
  if (use == "all") return GmnsAccess::kCars;
  if (!cars_->contains(use)) {
    const bool drives = !IsSmallerThanCar(defined->second) && defined->second.persons > 0;
    return drives ? GmnsAccess::kReserved : GmnsAccess::kNoMotors;
  }
  if (named || cars_->size() == 1) return GmnsAccess::kCars;
  return guess(has_named_car_ ? GmnsAccess::kReserved : GmnsAccess::kCars);
}

GmnsAccess GmnsUses::JudgeList(const std::string& uses, int depth) {
  if (const auto known = judged_.find(uses); known != judged_.end()) return known->second;
  GmnsAccess widest = GmnsAccess::kNoMotors;
  // A group that names itself, at whatever remove, means the use of that name.
  if (const auto group = groups_.find(uses);
      group != groups_.end() && depth < kDeepestGroup && open_groups_.insert(uses).second) {
    widest = group->second == uses ? JudgeUse(uses) : JudgeList(group->second, depth + 1);
    open_groups_.erase(uses);
    return judged_[uses] = widest;
  }
  const bool spaced = uses.find_first_of(",;|") == uses.npos;
  std::vector<std::string_view> names = Split(uses, spaced ? " " : ",;|");
  std::erase_if(names, [](std::string_view name) { return Trim(name).empty(); });
  if (names.empty()) return GmnsAccess::kCars;
  // Spaces divide a list only if its words are uses, as in "auto bike" and unlike in "school bus".
  const auto is_use = [&](std::string_view word) {
    const std::string name(word);
    return groups_.contains(name) || definitions_.contains(name) || AccessByName(name);
  };
  if (spaced &&
      (names[0] == uses || definitions_.contains(uses) || !std::ranges::all_of(names, is_use))) {
    return JudgeUse(uses);
  }
  // Once a list is known to let cars through, its other names need no guess.
  const auto is_known = [&](std::string_view name) { return is_use(Trim(name)); };
  std::ranges::stable_partition(names, is_known);
  for (size_t i = 0; i < names.size() && widest != GmnsAccess::kCars; ++i) {
    widest = std::max(widest, JudgeList(std::string(Trim(names[i])), depth));
  }
  return widest;
}

GmnsAccess GmnsUses::Judge(std::string_view uses) {
  if (uses.empty()) return GmnsAccess::kCars;
  if (const auto known = judged_.find(uses); known != judged_.end()) return known->second;
  const GmnsAccess access = JudgeList(Lower(uses), 0);
  return judged_[std::string(uses)] = access;
}

void GmnsUses::WarnOfGuesses(std::string_view folder, Warnings& warnings) const {
  for (const auto& [access, uses] : guesses_) {
    std::string names;
    for (size_t shown = 0; const std::string& use : uses) {
      if (shown++ < kMaxGuessesShown) names += (names.empty() ? "" : ", ") + Quoted(use);
    }
    Warn(warnings, folder, 0,
         std::string("uses that are taken to be ") + (access == GmnsAccess::kCars ? "" : "no ") +
             "ordinary cars, unless use_group.csv says otherwise: " + std::to_string(uses.size()) +
             " (" + names + ")");
  }
}

}  // namespace rollway
