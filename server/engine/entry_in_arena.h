#pragma once

#include <google/protobuf/arena.h>

#include "core/store/id_map.h"
#include "rollway/store/v3/entry.pb.h"

namespace rollway {

// An entry whose many small messages are freed at once.
struct EntryInArena {
  google::protobuf::Arena arena;
  stored::Entry& entry = *google::protobuf::Arena::CreateMessage<stored::Entry>(&arena);
};

}  // namespace rollway
