#include "server/rpc/request_size.h"

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "google/protobuf/descriptor.h"
#include "google/protobuf/io/coded_stream.h"
#include "google/protobuf/wire_format_lite.h"
#include "server/wire/limits.h"

namespace rollway {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;
using google::protobuf::internal::WireFormatLite;

class SizeWalk {
 public:
  SizeWalk(const Method& method, std::string_view bytes)
      : method_(method),
        input_(reinterpret_cast<const uint8_t*>(bytes.data()), static_cast<int>(bytes.size())) {
    input_.PushLimit(static_cast<int>(bytes.size()));
  }

  // No message of the API holds one of its own type, so the depth is the API's.
  absl::Status Walk(const Descriptor& type, bool top) {
    while (input_.BytesUntilLimit() > 0) {
      const uint32_t tag = input_.ReadTag();
      const FieldDescriptor* field = type.FindFieldByNumber(WireFormatLite::GetTagFieldNumber(tag));
      RETURN_IF_ERROR(Tally(top && field != nullptr && field->is_repeated() ? field : nullptr));
      const WireFormatLite::WireType form = WireFormatLite::GetTagWireType(tag);
      if (form == WireFormatLite::WIRETYPE_LENGTH_DELIMITED && field != nullptr &&
          field->message_type() != nullptr) {
        int length = 0;
        if (!input_.ReadVarintSizeAsInt(&length) || length > input_.BytesUntilLimit())
          return Broken();
        const auto outer = input_.PushLimit(length);
        RETURN_IF_ERROR(Walk(*field->message_type(), /*top=*/false));
        input_.PopLimit(outer);
      } else if (form == WireFormatLite::WIRETYPE_START_GROUP ||  // Groups could nest at will.
                 !WireFormatLite::SkipField(&input_, tag)) {
        return Broken();
      }
    }
    return absl::OkStatus();
  }

  const RequestSize& size() const { return size_; }

 private:
  absl::Status Tally(const FieldDescriptor* batch) {
    if (++size_.values > wire::kMaxValues) {
      return absl::ResourceExhaustedError(absl::StrCat(
          "the request holds more than ", wire::kMaxValues, " values; send smaller batches"));
    }
    if (batch != nullptr && ++size_.items > method_.max_items) {
      return absl::ResourceExhaustedError(absl::StrCat(
          batch->name(), " has more than ", method_.max_items, " items; send smaller batches"));
    }
    return absl::OkStatus();
  }

  absl::Status Broken() const {
    return absl::InvalidArgumentError(absl::StrCat("the request is not a ", method_.name,
                                                   "Request: it breaks at byte ",
                                                   input_.CurrentPosition()));
  }

  const Method& method_;
  google::protobuf::io::CodedInputStream input_;
  RequestSize size_;
};

}  // namespace

absl::StatusOr<RequestSize> MeasureRequest(const Method& method, std::string_view bytes) {
  const size_t limit =
      method.kind == Method::Kind::kWatch ? wire::kMaxWatchBytes : wire::kMaxRequestBytes;
  if (bytes.size() > limit) {
    return absl::ResourceExhaustedError(absl::StrCat("the request is over ", limit, " bytes"));
  }
  SizeWalk walk(method, bytes);
  RETURN_IF_ERROR(walk.Walk(*method.request->GetDescriptor(), /*top=*/true));
  return walk.size();
}

}  // namespace rollway
