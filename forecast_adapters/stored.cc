// The stored form of all that a forecaster has been told and has learned.
#include <algorithm>
#include <bit>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/archive/model.h"
#include "core/base/random.h"
#include "forecast_adapters/learning_forecaster.h"

namespace rollway {
namespace {

// Pairs are stored by their zones, since their numbers depend on the scenario's demand.
void KeepPairIds(const Archive& archive, Pairs& pairs, const Refs<PairId>& ids) {
  std::vector<OdPair> ends(ids.size());
  for (size_t i = 0; !archive.reading() && i < ids.size(); ++i) ends[i] = pairs[ids[i]];
  archive.Column("origin", ends, &OdPair::origin);
  archive.Column("destination", ends, &OdPair::destination);
  for (size_t i = 0; archive.reading() && i < ids.size(); ++i) {
    if (!ends[i].origin.valid() || !ends[i].destination.valid()) archive.Fail("origin is missing");
    if (archive.ok()) ids[i].get() = pairs.Add(ends[i].origin, ends[i].destination);
  }
}

// `columns` keeps the values of some rows. A pair that was not stored reads as `blank`.
template <class T, class Columns>
void KeepPerPair(const Archive& archive, Pairs& pairs, PerPair<T>& values, const T& blank,
                 Columns columns) {
  std::vector<PairId> ids;
  for (const PairId id : values.ids()) ids.push_back(id);
  archive.Count(ids);
  KeepPairIds(archive, pairs, RefsTo(ids));
  if (!archive.reading()) return columns(values);
  std::vector<T> rows(ids.size());
  columns(rows);
  if (!archive.ok()) return;
  values.assign(ids.empty() ? 0 : std::ranges::max(ids).value() + 1, blank);
  for (size_t i = 0; i < ids.size(); ++i) values[ids[i]] = rows[i];
}

void KeepPeriods(const Archive& archive, const Refs<Period>& periods) {
  archive.Column("start", periods, &Period::start);
  archive.Column("end", periods, &Period::end);
}

void KeepWild(const Archive& archive, Pairs& pairs, std::vector<WildCount>& wild) {
  archive.Count(wild);
  KeepPairIds(archive, pairs, RefsTo(wild, &WildCount::pair));
  archive.Column("step", wild, &WildCount::step);
  archive.Column("vehicles", wild, &WildCount::vehicles);
  archive.Column("predicted", wild, &WildCount::predicted);
  archive.Column("believed", wild, &WildCount::believed);
}

constexpr std::array kDayNames = {"workday", "saturday", "sunday"};
constexpr std::array kFadeNames = {"burst", "peak", "day"};

}  // namespace

template <size_t N>
void Blend<N>::Keep(const Archive& archive) {
  archive.Column("weights", weights_);
  archive.Column("moments", moments_);
  for (size_t i = 0; i < N; ++i) archive["products"].Column(std::to_string(i), gram_[i]);
}

void CountStore::Keep(const Archive& archive, Pairs& pairs) {
  std::vector<PairId> ids;
  Refs<Count> counts;
  for (const PairId pair : counts_.ids()) {
    counts.insert(counts.end(), counts_[pair].begin(), counts_[pair].end());
    ids.resize(counts.size(), pair);
  }
  archive.Count(ids);
  std::vector<Count> read(archive.reading() ? ids.size() : 0);
  if (archive.reading()) counts = RefsTo(read);
  KeepPairIds(archive, pairs, RefsTo(ids));
  KeepPeriods(archive, RefsTo(counts, &Count::period));
  archive.Column("total", counts, &Count::total);
  archive.Column("has_total", counts, &Count::has_total);
  archive.Column("classes", counts, &Count::named);
  for (const UserClass c : kUserClasses) {
    archive.Column(Name(c), counts, [c](Count& count) -> float& { return count.by_class[c]; });
  }
  archive["complete"].Count(complete_);
  KeepPeriods(archive["complete"], RefsTo(complete_));
  KeepPeriods(archive["span"], {span_});
  if (!archive.reading() || !archive.ok()) return;
  counts_.assign(pairs.size(), {});
  for (size_t i = 0; i < read.size(); ++i) counts_[ids[i]].push_back(read[i]);
  marks_.assign(pairs.size(), 0);
  for (const PairId pair : counts_.ids()) Mark(pair);
}

void DeviationFilter::Keep(const Archive& archive, Pairs& pairs) {
  const auto keep = [](const Archive& group, const Refs<Deviation>& rows) {
    for (size_t r = 0; r < kRates; ++r) {
      const Archive rate = group[kFadeNames[r]];
      rate.Column("mean", rows, [r](Deviation& row) -> float& { return row.mean[r]; });
      rate.Column("variance", rows, [r](Deviation& row) -> float& { return row.variance[r]; });
    }
  };
  archive.Value("step", step_);
  keep(archive["network"], {network_});
  KeepPerPair(archive["pairs"], pairs, pairs_, {}, [&](std::vector<PairState>& rows) {
    keep(archive["pairs"], RefsTo(rows, &PairState::deviation));
    archive["pairs"].Column("novel", rows, &PairState::novel);
  });
  for (const auto& [name, zones] :
       {std::pair("origins", &origins_), {"destinations", &destinations_}}) {
    archive[name].Count(*zones);
    keep(archive[name], RefsTo(*zones));
    if (archive.reading()) zones->resize(std::max(zones->size(), pairs.zones()));
  }
  blend_.Keep(archive["blend"]);
  archive.Value("squared_errors", squared_errors_);
  archive.Value("poisson_errors", poisson_errors_);
}

void Today::Keep(const Archive& archive, Pairs& pairs) {
  archive.Value("step", step_);
  filter_.Keep(archive["filter"], pairs);
  KeepPerPair(archive, pairs, pairs_, {}, [&](std::vector<PairState>& rows) {
    archive.Column("expected", rows, &PairState::expected);
    archive.Column("length", rows, &PairState::length);
    archive.Column("surge", rows, &PairState::surge);
    archive.Column("doubted", rows, &PairState::doubted);
    archive.Column("latest", rows, &PairState::latest);
    archive.Column("doubted_step", rows, &PairState::doubted_step);
  });
}

// `scale` turns the rates that are read into vehicles in one of our steps.
void History::KeepSlot(const Archive& archive, Pairs& pairs, Slot& slot, float scale) {
  const auto keep = [&](const Archive& group, std::span<Means> rows) {
    for (size_t type = 0; type < kDayTypes; ++type) {
      const Refs<Mean> means = RefsTo(rows, [type](Means& row) -> Mean& { return row[type]; });
      const Archive day = group[kDayNames[type]];
      day.Column("excess", means, &Mean::excess);
      day.Column("lately", means, &Mean::lately);
      day.Column("days", means, &Mean::days);
      if (scale == 1) continue;
      for (Mean& mean : means) mean = {mean.excess * scale, mean.lately * scale, mean.days};
    }
  };
  archive.Value("edition", slot.edition);
  keep(archive["uncounted"], {&slot.uncounted, 1});
  KeepPerPair(archive, pairs, slot.pairs, slot.uncounted,
              [&](std::vector<Means>& rows) { keep(archive, rows); });
  for (size_t type = 0; type < kDayTypes; ++type) {
    archive[kDayNames[type]].List("leaving", slot.leaving[type]);
    for (float& vehicles : slot.leaving[type]) vehicles *= scale;
  }
}

void History::KeepLesson(const Archive& archive, Pairs& pairs, Lesson& lesson) const {
  const auto keep = [](const Archive& group, std::span<Lesson::Sum> rows) {
    group.Column("excess", rows, &Lesson::Sum::excess);
    group.Column("length", rows, &Lesson::Sum::length);
  };
  archive.Value("latest", lesson.latest);
  if (archive.reading()) lesson.place = PlaceOf({lesson.latest, lesson.latest + steps_.length});
  archive.Value("steps", lesson.steps);
  archive.Value("has_usual", lesson.has_usual);
  archive.List("usual_leaving", lesson.usual_leaving);
  keep(archive["uncounted"], {&lesson.uncounted, 1});
  KeepPerPair(archive, pairs, lesson.pairs, lesson.uncounted,
              [&](std::vector<Lesson::Sum>& rows) { keep(archive, rows); });
}

// A slot is a part of its own, since it changes once a day.
void History::Keep(Shelf& shelf, Pairs& pairs) {
  if (shelf.reading()) corrected_.reset();
  Seconds step = steps_.length;
  Seconds slot_length = slot_length_;
  shelf.Part("history", Shelf::kFresh, [&](const Archive& archive) {
    archive.Value("step_length", step);
    archive.Value("slot_length", slot_length);
    blend_.Keep(archive["blend"]);
    std::vector<Seconds> latest;
    latest.reserve(lessons_.size());
    for (const Lesson& lesson : lessons_) latest.push_back(lesson.latest);
    archive.List("lessons", latest);
    lessons_.resize(step == steps_.length ? latest.size() : 0);
    for (size_t i = 0; i < lessons_.size(); ++i) {
      KeepLesson(archive[absl::StrCat("lessons.", i)], pairs, lessons_[i]);
    }
  });
  for (size_t i = 0; i < slots_.size(); ++i) {
    if (!shelf.reading() && slots_[i].pairs.empty()) continue;
    const Seconds middle =
        Period{i * slot_length_, std::min((i + 1) * slot_length_, kDay)}.middle();
    const uint64_t edition = HashKeys(slots_[i].edition, std::bit_cast<uint64_t>(step),
                                      std::bit_cast<uint64_t>(slot_length));
    shelf.Part(absl::StrCat("history/", Steps{slot_length}.At(middle)), edition,
               [&](const Archive& archive) {
                 KeepSlot(archive, pairs, slots_[i], static_cast<float>(steps_.length / step));
               });
  }
}

void FeedWatch::Keep(const Archive& archive) {
  Refs<Contact> contacts = {any_, complete_, too_late_};
  contacts.insert(contacts.end(), origins_.begin(), origins_.end());
  archive.Column("at", contacts, &Contact::at);
  archive.Column("period", contacts, &Contact::period);
}

void LearningForecaster::Keep(Shelf& shelf) {
  shelf.Part("forecaster", Shelf::kFresh, [&](const Archive& archive) {
    std::vector<PairId> in_order;
    for (const PairId pair : pairs_.ids()) in_order.push_back(pair);
    archive["pairs"].Count(in_order);
    KeepPairIds(archive["pairs"], pairs_, RefsTo(in_order));
    counts_.Keep(archive["counts"], pairs_);
    announced_.Keep(archive["announced"], pairs_);
    watch_.Keep(archive["watch"]);

    Steps steps = steps_;
    archive.Value("step_length", steps.length);
    archive.Value("first_open", first_open_);
    if (steps.length != steps_.length) {
      if (first_open_) first_open_ = steps_.At(steps[*first_open_].start);
      return;
    }
    settled_.Keep(archive["settled"], pairs_);
    archive.Value("changed_from", changed_from_);
    std::optional<int64_t> read_until =
        checkpoint_ ? std::optional(checkpoint_->step) : std::nullopt;
    archive.Value("read_until", read_until);
    if (!read_until) return;
    if (archive.reading()) checkpoint_ = Reading{*read_until, settled_};
    checkpoint_->today.Keep(archive["read"], pairs_);
    KeepWild(archive["wild"], pairs_, checkpoint_->wild);
    if (!archive.ok()) checkpoint_.reset();
  });
  history_.Keep(shelf, pairs_);
}

}  // namespace rollway
