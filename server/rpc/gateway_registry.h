#pragma once

#include <list>
#include <map>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

namespace rollway {

// The gateways that are watching plans, among which quotas are shared. Any thread may use it.
class GatewayRegistry {
  using Entries = std::list<std::pair<std::string, double>>;

 public:
  // Keeps a gateway on the roster while it lives. A gateway counts once, with its latest weight.
  class Seat {
   public:
    Seat(GatewayRegistry& roster, const std::string& id, double weight) : guided_vehicles_(roster) {
      const std::scoped_lock lock(guided_vehicles_.mutex_);
      entry_ = guided_vehicles_.entries_.emplace(guided_vehicles_.entries_.end(), id, weight);
      guided_vehicles_.Reshare();
    }
    Seat(const Seat&) = delete;
    Seat& operator=(const Seat&) = delete;
    ~Seat() {
      const std::scoped_lock lock(guided_vehicles_.mutex_);
      guided_vehicles_.entries_.erase(entry_);
      guided_vehicles_.Reshare();
    }

    double share() const {
      const std::scoped_lock lock(guided_vehicles_.mutex_);
      return guided_vehicles_.weights_.at(entry_->first) /
             (guided_vehicles_.total_ + guided_vehicles_.elsewhere_);
    }

   private:
    GatewayRegistry& guided_vehicles_;
    Entries::iterator entry_;
  };

  // In order.
  std::vector<std::string> ids() const {
    const std::scoped_lock lock(mutex_);
    std::vector<std::string> ids;
    ids.reserve(weights_.size());
    for (const auto& [id, weight] : weights_) ids.push_back(id);
    return ids;
  }

  // The sum over the gateways here.
  double weight() const {
    const std::scoped_lock lock(mutex_);
    return total_;
  }

  // The same over those that watch a cluster's other nodes.
  void SetWeightElsewhere(double weight) {
    const std::scoped_lock lock(mutex_);
    elsewhere_ = weight;
  }

 private:
  void Reshare() {
    weights_.clear();
    for (const auto& [id, weight] : entries_) weights_[id] = weight;
    total_ = 0;
    for (const auto& [id, weight] : weights_) total_ += weight;
  }

  mutable std::mutex mutex_;
  Entries entries_;
  std::map<std::string, double> weights_;
  double total_ = 0;
  double elsewhere_ = 0;
};

}  // namespace rollway
