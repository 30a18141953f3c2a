#pragma once

#include <atomic>
#include <list>
#include <map>
#include <mutex>
#include <set>
#include <string>
#include <utility>

namespace rollway {

// The gateways that are watching plans, among which quotas are shared. Any thread may use it.
class GatewayRegistry {
 public:
  // A gateway's owner, as in Caller, and its id. So no token can take another's share.
  using Key = std::pair<std::string, std::string>;

  // Lists a gateway while it lives. A gateway counts once, with its latest weight.
  class Registration {
   public:
    Registration(GatewayRegistry& registry, const Key& key, double weight) : registry_(registry) {
      const std::scoped_lock lock(registry_.mutex_);
      watch_ = registry_.watches_.emplace(registry_.watches_.end(), key, weight);
      registry_.SumWeights();
    }
    Registration(const Registration&) = delete;
    Registration& operator=(const Registration&) = delete;
    ~Registration() {
      const std::scoped_lock lock(registry_.mutex_);
      registry_.watches_.erase(watch_);
      registry_.SumWeights();
    }

    double share() const {
      const std::scoped_lock lock(registry_.mutex_);
      return registry_.weights_.at(watch_->first) / (registry_.total_ + registry_.elsewhere_);
    }

   private:
    GatewayRegistry& registry_;
    std::list<std::pair<Key, double>>::iterator watch_;
  };

  std::set<std::string> ids() const {
    const std::scoped_lock lock(mutex_);
    std::set<std::string> ids;
    for (const auto& [key, weight] : weights_) ids.insert(key.second);
    return ids;
  }

  // The sum of the weights of the gateways that watch this node.
  double weight() const { return total_; }
  // The same for a cluster's other nodes.
  void SetWeightElsewhere(double weight) { elsewhere_ = weight; }

 private:
  void SumWeights() {
    weights_.clear();
    for (const auto& [key, weight] : watches_) weights_[key] = weight;
    double total = 0;
    for (const auto& [key, weight] : weights_) total += weight;
    total_ = total;
  }

  mutable std::mutex mutex_;
  std::list<std::pair<Key, double>> watches_;
  std::map<Key, double> weights_;
  std::atomic<double> total_ = 0;
  std::atomic<double> elsewhere_ = 0;
};

}  // namespace rollway
