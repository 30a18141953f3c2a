#include "core/formats/omx.h"

#include <hdf5.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <ranges>
#include <set>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/formats/shared_library.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

struct Hdf5 {
  SharedLibrary library{ROLLWAY_HDF5_SONAME};
  ROLLWAY_SHARED(start, H5open);
  ROLLWAY_SHARED(set_error_printer, H5Eset_auto2);
  ROLLWAY_SHARED(release, H5Idec_ref);
  ROLLWAY_SHARED(free_memory, H5free_memory);
  ROLLWAY_SHARED(open_file, H5Fopen);
  ROLLWAY_SHARED(name_of_member, H5Lget_name_by_idx);
  ROLLWAY_SHARED(open_data, H5Dopen2);
  ROLLWAY_SHARED(space_of, H5Dget_space);
  ROLLWAY_SHARED(type_of, H5Dget_type);
  ROLLWAY_SHARED(read, H5Dread);
  ROLLWAY_SHARED(extent_of, H5Sget_simple_extent_dims);
  ROLLWAY_SHARED(make_space, H5Screate_simple);
  ROLLWAY_SHARED(select, H5Sselect_hyperslab);
  ROLLWAY_SHARED(class_of, H5Tget_class);
  ROLLWAY_SHARED(size_of, H5Tget_size);
  ROLLWAY_SHARED(is_variable_text, H5Tis_variable_str);
  ROLLWAY_SHARED(open_attribute, H5Aopen);
  ROLLWAY_SHARED(attribute_space, H5Aget_space);
  ROLLWAY_SHARED(count_points, H5Sget_simple_extent_npoints);
  ROLLWAY_SHARED(read_attribute, H5Aread);
  ROLLWAY_SHARED(native_double, H5T_NATIVE_DOUBLE_g);
};

class OmxReader {
 public:
  explicit OmxReader(const std::filesystem::path& path) : name_(path.string()) {}
  OmxReader(const OmxReader&) = delete;
  OmxReader& operator=(const OmxReader&) = delete;
  ~OmxReader() {
    for (const hid_t id : std::views::reverse(open_)) h5_.release(id);
  }

  absl::Status Read(const OmxChoice& choice, const TakeTrips& take) {
    constexpr unsigned kReadOnly = 0;  // The macro of that meaning calls into the library.
    RETURN_IF_ERROR(h5_.library.status());
    h5_.start();
    h5_.set_error_printer(H5E_DEFAULT, nullptr, nullptr);
    file_ = Own(h5_.open_file(name_.c_str(), kReadOnly, H5P_DEFAULT));
    if (file_ < 0)
      return Error("cannot be opened; it is damaged, or another program is writing it");
    if (Members("data").empty()) return Error("is HDF5, but has no matrices under /data");
    if (!choice.lookup.empty() || !Members("lookup").empty()) {
      ASSIGN_OR_RETURN(const hid_t lookup, Open("lookup", choice.lookup, "demand.lookup"));
      RETURN_IF_ERROR(ReadZones(lookup));
    }
    for (const std::string& name :
         choice.matrices.empty() ? std::vector{std::string()} : choice.matrices) {
      ASSIGN_OR_RETURN(const hid_t matrix, Open("data", name, "demand.matrix"));
      RETURN_IF_ERROR(ReadMatrix(matrix, take));
    }
    return absl::OkStatus();
  }

 private:
  static constexpr hsize_t kMaxZones = 100'000;

  absl::Status Error(const std::string& cause) const { return InputError(name_, 0, cause); }

  hid_t Own(hid_t id) {
    if (id >= 0) open_.push_back(id);
    return id;
  }

  std::vector<std::string> Members(const char* group) const {
    std::vector<std::string> names;
    std::array<char, 1024> name{};
    while (h5_.name_of_member(file_, group, H5_INDEX_NAME, H5_ITER_INC, names.size(), name.data(),
                              name.size(), H5P_DEFAULT) >= 0) {
      names.emplace_back(name.data());
    }
    return names;
  }

  absl::StatusOr<hid_t> Open(const char* group, std::string name, const char* key) {
    const std::vector<std::string> names = Members(group);
    if (name.empty() && names.size() == 1) name = names[0];
    if (std::ranges::count(names, name) == 0) {
      std::string all;
      for (const std::string& each : names) all += (all.empty() ? "" : ", ") + Quoted(each);
      return Error(
          absl::StrCat(name.empty() ? "has several under /" : "has no " + Quoted(name) + " under /",
                       group, "; set ", key, " to one of: ", all));
    }
    const hid_t data = Own(h5_.open_data(file_, (group + ('/' + name)).c_str(), H5P_DEFAULT));
    if (data < 0) return Error(Quoted(name) + " is not an array");
    return data;
  }

  std::vector<hsize_t> Extent(hid_t data) {
    std::vector<hsize_t> sizes(H5S_MAX_RANK);
    sizes.resize(std::max(0, h5_.extent_of(Own(h5_.space_of(data)), sizes.data(), nullptr)));
    return sizes;
  }

  bool ReadAll(hid_t data, hid_t type, void* into) const {
    return h5_.read(data, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, into) >= 0;
  }

  absl::Status ReadZones(hid_t lookup) {
    const std::vector<hsize_t> extent = Extent(lookup);
    const hid_t type = Own(h5_.type_of(lookup));
    const size_t width = h5_.size_of(type);
    if (extent.size() != 1 || extent[0] > kMaxZones || width > 1024) {
      return Error("the lookup is not a list of ids");
    }
    if (h5_.class_of(type) != H5T_STRING) {
      std::vector<double> numbers(extent[0]);
      if (!ReadAll(lookup, *h5_.native_double, numbers.data())) numbers.clear();
      for (const double number : numbers) zones_.push_back(FormatNumber(number));
    } else if (h5_.is_variable_text(type) > 0) {
      std::vector<char*> texts(extent[0]);
      if (!ReadAll(lookup, type, static_cast<void*>(texts.data()))) texts.clear();
      for (char* text : texts) {
        zones_.emplace_back(Trim(text == nullptr ? "" : text));
        h5_.free_memory(text);
      }
    } else {
      std::string texts(extent[0] * width, '\0');
      if (!ReadAll(lookup, type, texts.data())) texts.clear();
      for (size_t at = 0; at < texts.size(); at += width) {
        zones_.emplace_back(Trim(texts.substr(at, width).c_str()));
      }
    }
    if (zones_.empty()) return Error("the lookup cannot be read");
    std::set<std::string> seen;
    for (const std::string& zone : zones_) {
      if (seen.insert(zone).second) continue;
      return Error("the lookup repeats " + Quoted(zone) + "; set demand.lookup to one of zone ids");
    }
    return absl::OkStatus();
  }

  // The value that stands for an empty cell.
  double NoValue(hid_t matrix) {
    double value = 0;
    const hid_t attribute = Own(h5_.open_attribute(matrix, "NA", H5P_DEFAULT));
    if (attribute >= 0 && h5_.count_points(Own(h5_.attribute_space(attribute))) == 1) {
      h5_.read_attribute(attribute, *h5_.native_double, &value);
    }
    return value;
  }

  absl::Status ReadMatrix(hid_t matrix, const TakeTrips& take) {
    constexpr hsize_t kCellsAtOnce = 1 << 22;
    const std::vector<hsize_t> extent = Extent(matrix);
    if (extent.size() != 2 || extent[0] != extent[1] || extent[0] == 0 || extent[0] > kMaxZones) {
      return Error("the matrix is not square, with from 1 to 100,000 zones");
    }
    const hsize_t size = extent[0];
    if (zones_.empty()) {
      for (hsize_t zone = 1; zone <= size; ++zone) zones_.push_back(std::to_string(zone));
    }
    if (zones_.size() != size) {
      return Error(absl::StrCat("the matrix has ", size, " rows for ", zones_.size(), " zones"));
    }
    const double no_value = NoValue(matrix);
    const hid_t in_file = Own(h5_.space_of(matrix));
    std::vector<double> cells;
    for (hsize_t first = 0; first < size; first += kCellsAtOnce / size) {
      const std::array<hsize_t, 2> corner = {first, 0};
      const std::array<hsize_t, 2> block = {std::min(kCellsAtOnce / size, size - first), size};
      cells.resize(block[0] * size);
      h5_.select(in_file, H5S_SELECT_SET, corner.data(), nullptr, block.data(), nullptr);
      if (h5_.read(matrix, *h5_.native_double, Own(h5_.make_space(2, block.data(), nullptr)),
                   in_file, H5P_DEFAULT, cells.data()) < 0) {
        return Error(
            "the matrix cannot be read; it must hold numbers, packed by zlib or not at all");
      }
      for (size_t i = 0; i < cells.size(); ++i) {
        const double trips = cells[i];
        if (trips == 0 || trips == no_value || std::isnan(trips)) continue;
        const std::string& origin = zones_[first + (i / size)];
        const std::string& destination = zones_[i % size];
        if (trips < 0 || std::isinf(trips)) {
          return Error(absl::StrCat("has ", trips, " trips from ", Quoted(origin), " to ",
                                    Quoted(destination)));
        }
        RETURN_IF_ERROR(take(origin, destination, trips));
      }
    }
    return absl::OkStatus();
  }

  const Hdf5 h5_;
  const std::string name_;
  std::vector<hid_t> open_;
  hid_t file_ = -1;
  std::vector<std::string> zones_;
};

}  // namespace

absl::Status ReadOmx(const std::filesystem::path& path, const OmxChoice& choice,
                     const TakeTrips& take) {
  return OmxReader(path).Read(choice, take);
}

}  // namespace rollway
