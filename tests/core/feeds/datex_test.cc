#include "absl/strings/str_replace.h"
#include "core/feeds/event_updates.h"
#include "datex_messages.h"

namespace rollway::feeds {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

std::string Lanes(const std::vector<std::string>& uses,
                  const std::string& carriageway = "mainCarriageway") {
  std::string lanes;
  for (const std::string& use : uses) lanes += Xml("lane/laneUsage", use);
  return Xml("supplementaryPositionalDescription/carriageway",
             Xml("carriageway", carriageway) + lanes);
}

std::string OnThreeLanes(const std::string& content, const std::string& lanes = "") {
  return Road(3, false).Effects(DatexFeed(Along(Stretch(), lanes) + content));
}

TEST(DatexImpact, ClosesRoadsAndLanes) {
  EXPECT_EQ(OnThreeLanes(Measure("carriagewayClosures")), "a 0.00");
  EXPECT_EQ(OnThreeLanes(Xml("trafficConstrictionType", "roadBlocked")), "a ar 0.00");
  EXPECT_EQ(OnThreeLanes(Measure("singleAlternateLineTraffic")), "a ar 0.13");
  const std::string closures = Measure("laneClosures");
  EXPECT_EQ(OnThreeLanes(closures), "a 0.67");
  EXPECT_EQ(OnThreeLanes(closures, Lanes({"leftLane", "middleLane", "hardShoulder"})), "a 0.33");
  EXPECT_EQ(OnThreeLanes(closures, Lanes({"allLanesCompleteCarriageway"})), "a 0.00");
  EXPECT_EQ(OnThreeLanes(closures, Lanes({"hardShoulder"})), "it closes no traffic lane");
  EXPECT_EQ(OnThreeLanes(Measure("roadClosed"), Lanes({}, "cycleTrack")),
            "it closes no traffic lane");
  EXPECT_EQ(OnThreeLanes(Measure("narrowLanes")), "it closes no traffic lane");
  EXPECT_EQ(OnThreeLanes(""), "the feed does not say what it closes");
}

TEST(DatexImpact, CountsLanesAndCapacity) {
  const auto counted = [](const std::string& restricted, const std::string& operational) {
    return OnThreeLanes(Xml("impact", Xml("numberOfLanesRestricted", restricted) +
                                          Xml("numberOfOperationalLanes", operational)));
  };
  EXPECT_EQ(counted("2", ""), "a 0.33");
  EXPECT_EQ(counted("", "2"), "a 0.67");
  EXPECT_EQ(counted("1", "3"), "a 0.75");
  EXPECT_EQ(counted("3", "0"), "a 0.00");
  EXPECT_EQ(counted("0", "0"), "it closes no traffic lane");
  EXPECT_THAT(counted("two", ""), HasSubstr("is not a number"));
  EXPECT_EQ(OnThreeLanes(Xml("impact/capacityRemaining", "40") +
                         Xml("impactOnOppositeDirection/capacityRemaining", "90")),
            "a 0.40; ar 0.90");
}

TEST(DatexImpact, AppliesWhatBindsEveryCarAndReportsTheRest) {
  const std::string limit = Xml("temporarySpeedLimit", "30.0");
  EXPECT_EQ(OnThreeLanes(limit), "a 1.00 30 km/h");
  EXPECT_THAT(OnThreeLanes(limit + Xml("complianceOption", "advisory")), HasSubstr("only advice"));
  const auto closed_to = [](const std::string& vehicles) {
    return OnThreeLanes(Measure("roadClosed") + Xml("forVehiclesWithCharacteristicsOf", vehicles));
  };
  const auto taller_than = [](const char* metres) {
    return Xml("heightCharacteristic",
               Xml("comparisonOperator", "greaterThan") + Xml("vehicleHeight", metres));
  };
  EXPECT_EQ(closed_to(Xml("vehicleType", "lorry") + Xml("vehicleType", "car")), "a 0.00");
  EXPECT_EQ(closed_to(taller_than("1")), "a 0.00");
  EXPECT_THAT(closed_to(taller_than("4")), HasSubstr("only some vehicles"));
  EXPECT_THAT(closed_to(Xml("vehicleType", "lorry")), HasSubstr("only some vehicles"));
  for (const auto& [more, reason] :
       {std::pair(Xml("applicableForTrafficType", "holidayTraffic"), "only for some trips"),
        std::pair(Xml("applicableForTrafficType", "throughTraffic"), "local access only"),
        std::pair(Xml("operatorActionStatus", "requested"), "only requested"),
        std::pair(Xml("probabilityOfOccurrence", "riskOf"), "only a risk")}) {
    EXPECT_THAT(OnThreeLanes(Measure("roadClosed") + more), HasSubstr(reason));
  }
  EXPECT_THAT(OnThreeLanes(Measure("overnightClosures")), HasSubstr("does not give the hours"));
}

TEST(DatexImpact, ClosesNeitherADetourNorTheRoadThatItLeaves) {
  const std::string detour =
      Validity() + Along(Stretch()) + Xml("impact/capacityRemaining", "0") +
      Xml("alternativeRoute/locationContainedInItinerary/location", Gml({{400, 0}, {100, 0}}));
  EXPECT_EQ(
      Road(2, false).Effects(Message(Situation(Record(detour, "r", 1, "ReroutingManagement")))),
      "it is a detour");
}

Streets ThreeBlocks() {
  Streets streets;
  streets.TwoWay("a", {{0, 0}, {500, 0}});
  streets.TwoWay("b", {{500, 0}, {1000, 0}});
  streets.TwoWay("c", {{1000, 0}, {1000, 500}});
  return streets;
}

std::string ClosedAt(const std::string& type, const std::string& location,
                     const std::string& more = "") {
  return ThreeBlocks().Effects(
      DatexFeed(Typed("groupOfLocations", type, location) + Measure("roadClosed") + more));
}

TEST(DatexLocation, PlacesPoints) {
  const auto bearing = [](const char* degrees) {
    return Xml("pointByCoordinates", Xml("bearing", degrees) + LatLon({200, 5}));
  };
  EXPECT_EQ(ClosedAt("Point", bearing("85")), "a 0.00");
  EXPECT_EQ(ClosedAt("Point", bearing("280")), "ar 0.00");
  EXPECT_EQ(ClosedAt("Point", bearing("85"), Xml("applicableForTrafficDirection", "opposite")),
            "ar 0.00");
  EXPECT_EQ(ClosedAt("Point", bearing("85"), Xml("applicableForTrafficDirection", "bothWays")),
            "a ar 0.00");
  EXPECT_EQ(ClosedAt("Point", Xml("tpegPointLocation", Xml("tpegDirection", "westBound") +
                                                           Xml("point", LatLon({700, 0})))),
            "br 0.00");
  const std::string bare = Xml("pointByCoordinates", LatLon({200, 5}));
  EXPECT_THAT(ClosedAt("Point", bare), HasSubstr("runs both ways"));
  EXPECT_EQ(
      ClosedAt("Point", bare + Xml("alertCPoint/alertCDirection/alertCDirectionCoded", "both")),
      "a ar 0.00");
}

TEST(DatexLocation, PlacesLines) {
  EXPECT_EQ(ClosedAt("Linear", Gml({{900, 0}, {500, 0}, {100, 0}})), "br ar 0.00");
  EXPECT_EQ(ClosedAt("Linear", Xml("tpegLinearLocation",
                                   Xml("to", LatLon({1000, 400})) + Xml("from", LatLon({600, 0})))),
            "b c 0.00");
  EXPECT_EQ(ClosedAt("Linear", Xml("linearExtension/extendedLinear/linearByCoordinates",
                                   Xml("start", LatLon({100, 0})) + Xml("end", LatLon({900, 0})))),
            "a b 0.00");
  const auto measured = [](const char* direction) {
    return Xml("linearWithinLinearElement",
               Xml("directionRelativeOnLinearSection", direction) +
                   Xml("linearElement", Xml("startPointOfLinearElement", LatLon({0, 0})) +
                                            Xml("endPointOfLinearElement", LatLon({1000, 0}))) +
                   Xml("fromPoint/distanceAlong", "600") +
                   Xml("toPoint/percentageDistanceAlong", "90"));
  };
  EXPECT_EQ(ClosedAt("Linear", measured("aligned")), "b 0.00");
  EXPECT_EQ(ClosedAt("Linear", measured("opposite")), "br 0.00");
  EXPECT_EQ(ClosedAt("Linear", measured("both")), "b br 0.00");
}

TEST(DatexLocation, FollowsAnItineraryByItsIndexAndTakesAGroupApart) {
  const auto stop = [](const std::string& index, Point point) {
    return Xml("locationContainedInItinerary/location/pointByCoordinates", LatLon(point),
               "index='" + index + "'");
  };
  EXPECT_EQ(ClosedAt("ItineraryByIndexedLocations", stop("10", {100, 0}) + stop("2", {1000, 400})),
            "cr br ar 0.00");
  EXPECT_EQ(ClosedAt("NonOrderedLocationGroupByList",
                     Xml("locationContainedInGroup", Gml({{100, 0}, {400, 0}})) +
                         Xml("locationContainedInGroup", Gml({{1000, 400}, {1000, 100}}))),
            "a cr 0.00");
}

TEST(DatexLocation, SaysWhyCodesAndAreasAreUnmatched) {
  const std::string display = Xml("locationForDisplay", LatLon({200, 0}));
  EXPECT_EQ(ClosedAt("Linear", display + Xml("alertCLinear/specificLocation", "7")),
            "its location has only ALERT-C codes, and no coordinates to match");
  EXPECT_THAT(ClosedAt("Linear", Xml("linearExtension/openlrExtendedLinear/firstDirection",
                                     LatLon({200, 0}))),
              HasSubstr("only OpenLR codes"));
  EXPECT_THAT(ClosedAt("Area", display), HasSubstr("an area"));
}

//   --f1--+--f2--
//          `-off
TEST(DatexLocation, TellsASlipRoadFromItsMainLine) {
  Streets streets;
  streets.OneWay("f1", {{0, 0}, {1000, 0}}).freeway = true;
  streets.OneWay("f2", {{1000, 0}, {2000, 0}}).freeway = true;
  const auto at_fork = [&](const char* carriageway) {
    return streets.Effects(
        DatexFeed(Measure("carriagewayClosures") +
                  Typed("locationReference", "PointLocation",
                        Lanes({}, carriageway) +
                            Xml("pointByCoordinates", Xml("bearing", "90") + LatLon({1030, -1})))));
  };
  EXPECT_THAT(at_fork("exitSlipRoad"), HasSubstr("on a slip road"));
  streets.OneWay("off", {{1000, 0}, {1300, -40}}, 1);
  EXPECT_EQ(at_fork("exitSlipRoad"), "off 0.00");
  EXPECT_EQ(at_fork("mainCarriageway"), "f2 0.00");
  EXPECT_EQ(streets.Effects(
                DatexFeed(Measure("carriagewayClosures") +
                          Along({{800, 0}, {1000, 0}, {1290, -39}}, Lanes({}, "exitSlipRoad")))),
            "off 0.00");
}

// The feed is in Amsterdam, two hours ahead of UTC. 1 June 2026 is a Monday, and the message is of
// noon on the 3rd.
std::vector<std::string> ValidIn(const std::string& validity) {
  FeedSettings settings;
  EXPECT_TRUE(absl::LoadTimeZone("Europe/Amsterdam", &settings.zone));
  const Event event =
      ParseFeed("feed", Message(Situation(Record(validity + Along(Stretch())))), settings)
          .value()
          .events.at(0);
  EXPECT_EQ(event.fault, "");
  return FirstPeriodsOf(event);
}

std::string Until(const std::string& day) {
  return Xml("overallEndTime", "2026-" + day + "T00:00:00Z");
}

std::string Days(const std::string& name, const std::string& first, const std::string& end) {
  return Xml(name, Xml("startOfPeriod", "2026-" + first + "T00:00:00Z") +
                       Xml("endOfPeriod", "2026-" + end + "T00:00:00Z"));
}

std::string EachDay(const std::string& start, const std::string& end) {
  return Xml("recurringTimePeriodOfDay",
             Xml("startTimeOfPeriod", start) + Xml("endTimeOfPeriod", end));
}

TEST(DatexValidity, CutsPeriodsToTheOverallTimesAndTakesOutExceptions) {
  EXPECT_THAT(ValidIn(Validity(Until("06-10") + Days("validPeriod", "05-20", "06-02") +
                               Days("validPeriod", "06-08", "06-20"))),
              ElementsAre("06-01 00:00 to 06-02 00:00", "06-08 00:00 to 06-10 00:00"));
  EXPECT_THAT(ValidIn(Validity(Days("exceptionPeriod", "06-04", "06-06"))),
              ElementsAre("06-01 00:00 to 06-04 00:00", "06-06 00:00 to infinite-future"));
  EXPECT_THAT(
      ValidIn(Validity(Until("06-02") + Xml("exceptionPeriod", EachDay("07:00:00", "09:00:00")))),
      ElementsAre("06-01 00:00 to 06-01 05:00", "06-01 07:00 to 06-02 00:00"));
}

TEST(DatexValidity, RecursByHoursDaysWeeksAndMonths) {
  EXPECT_THAT(
      ValidIn(Validity(Until("06-02") + Xml("validPeriod", EachDay("22:00:00", "05:00:00")))),
      ElementsAre("06-01 00:00 to 06-01 03:00", "06-01 20:00 to 06-02 00:00"));
  const auto on = [](const std::string& days) {
    return ValidIn(Validity(Until("08-01") +
                            Xml("validPeriod", EachDay("09:00:00Z", "10:00:00Z") +
                                                   Xml("recurringDayWeekMonthPeriod",
                                                       Xml("applicableDay", "friday") + days))));
  };
  EXPECT_THAT(on(Xml("applicableWeek", "secondWeekOfMonth")),
              ElementsAre("06-12 09:00 to 06-12 10:00", "07-10 09:00 to 07-10 10:00"));
  EXPECT_THAT(on(Xml("applicableMonth", "july") +
                 Xml("applicableInstanceOfDayWithinMonth", "lastInstance")),
              ElementsAre("07-31 09:00 to 07-31 10:00"));
}

TEST(DatexValidity, LetsTheStatusOverruleTheTimes) {
  EXPECT_THAT(ValidIn(Validity(Until("06-05"), "active")),
              ElementsAre("06-01 00:00 to 06-05 00:00"));
  EXPECT_THAT(ValidIn(Validity(Until("06-02"), "active")),
              ElementsAre("06-01 00:00 to infinite-future"));
  EXPECT_THAT(
      ValidIn(Validity(Until("06-02"), "definedByValidityTimeSpec", Xml("overrunning", "true"))),
      ElementsAre("06-01 00:00 to infinite-future"));
  EXPECT_THAT(ValidIn(Validity("", "suspended")), IsEmpty());
}

std::string Closure(const std::string& id, int version = 1, const std::string& more = "") {
  return Record(Validity() + Along(Stretch()) + Measure("roadClosed") + more, id, version);
}

// The records that stand after these messages, each with its version.
std::vector<std::string> Standing(const std::vector<std::string>& messages) {
  FeedPage held;
  for (const std::string& message : messages) {
    FeedPage page = ParseFeed("feed", message, {}).value();
    held = page.coverage.whole ? std::move(page) : Updated(held, std::move(page)).value();
  }
  std::vector<std::string> records;
  for (const Event& event : Distinct(held.events)) {
    if (!event.withdrawn) records.push_back(absl::StrFormat("%s %.0f", event.id, *event.version));
  }
  return records;
}

std::string Update(const std::string& method, const std::string& situations,
                   const std::string& more = "") {
  return Message(situations,
                 Xml("mc:exchangeInformation/exchangeContext/updateMethod", method) + more);
}

TEST(DatexMessage, KeepsTheLatestVersionOfEachRecordThatHasNotEnded) {
  EXPECT_THAT(Standing({Message(Situation(Closure("a", 10) + Closure("a", 9)))}),
              ElementsAre("a 10"));
  for (const std::string& over : {Xml("management/lifeCycleManagement/end", "true"),
                                  Xml("management/lifeCycleManagement/cancel", "1"),
                                  Xml("operatorActionStatus", "rejected")}) {
    EXPECT_THAT(Standing({Message(Situation(Closure("a") + Closure("a", 2, over)))}), IsEmpty());
  }
  EXPECT_THAT(Standing({Message(
                  Situation(Xml("headerInformation/informationStatus", "test") + Closure("a")))}),
              IsEmpty());
}

TEST(DatexMessage, EndsOnlyWhatAnUpdateNames) {
  const std::string first =
      Message(Situation(Closure("a") + Closure("b")) + Situation(Closure("c"), "t"));
  const std::string newer = Situation(Closure("a", 2));
  EXPECT_THAT(Standing({first, Message(newer)}), ElementsAre("a 2"));
  EXPECT_THAT(Standing({first, Update("allElementUpdate", newer)}), ElementsAre("a 2", "c 1"));
  EXPECT_THAT(Standing({first, Update("singleElementUpdate", newer)}),
              ElementsAre("a 2", "b 1", "c 1"));
  EXPECT_THAT(Standing({first, Xml("d2LogicalModel/exchange/keepAlive", "true")}),
              ElementsAre("a 1", "b 1", "c 1"));
  const std::string closing =
      Update("allElementUpdate", "",
             Xml("mc:informationManagement/informationManagedResourceList/elementReference",
                 Xml("managementStatus", "closed") + Xml("reference", "", "id='s'")));
  EXPECT_THAT(Standing({first, closing}), ElementsAre("c 1"));
  // A message that comes late brings nothing back.
  EXPECT_THAT(Standing({first, closing, Update("singleElementUpdate", Situation(Closure("b")))}),
              ElementsAre("c 1"));
}

TEST(DatexMessage, IsReadInAnyWrapper) {
  const std::string situation = Situation(Closure("a"));
  const std::string version_2 =
      Xml("d2LogicalModel", Typed("payloadPublication", "SituationPublication", situation));
  for (const std::string& message : {version_2, Xml("soap:Envelope/soap:Body", version_2),
                                     Typed("d2:payload", "sit:SituationPublication", situation)}) {
    EXPECT_THAT(Standing({message}), ElementsAre("a 1"));
  }
  EXPECT_THAT(Standing({Message(situation), Message("")}), IsEmpty());
}

TEST(DatexMessage, IsRefusedIfItWouldEndEverythingByMistakeOrIsPastALimit) {
  const auto error = [](const std::string& text) {
    return ParseFeed("f", text, {}).status().ToString();
  };
  EXPECT_THAT(error(absl::StrReplaceAll(Message(""), {{"Situation", "MeasuredData"}})),
              HasSubstr("holds no SituationPublication"));
  EXPECT_THAT(error(Xml("d2LogicalModel/exchange/denyReason", "wrongPartner")),
              HasSubstr("denies"));
  EXPECT_THAT(error(Xml("soap:Envelope/soap:Body/soap:Fault", "busy")), HasSubstr("has neither"));
  std::string rules;
  for (int i = 0; i < 30; ++i) {
    rules += EachDay("01:00", "02:00") + Xml("recurringDayWeekMonthPeriod/applicableDay", "monday");
  }
  std::string records;
  for (int i = 0; i < 56; ++i) records += Record(Validity(Xml("validPeriod", rules)));
  EXPECT_THAT(error(Message(Situation(records))), HasSubstr("over 50,000 recurring periods"));
}

}  // namespace
}  // namespace rollway::feeds
