#include "tests/fuzz/hdf5_file.h"

#include <hdf5.h>

#include <algorithm>
#include <cstdlib>
#include <string>
#include <vector>

#include "core/formats/input.h"

namespace rollway::fuzz {
namespace {

// Closes an id. HDF5 refuses every call with a negative one, so a failure needs no check.
struct Handle {
  ~Handle() { H5Idec_ref(id); }
  hid_t id;
};

void WriteArray(hid_t file, const std::vector<std::string>& words) {
  constexpr size_t kMaxCells = 10'000;
  constexpr size_t kWidth = 4;
  std::vector<hsize_t> extent;
  size_t cells = 1;
  for (const std::string_view size : Split(words[2], "x")) {
    extent.push_back(std::strtoul(std::string(size).c_str(), nullptr, 10) % kMaxCells);
    cells *= extent.back();
    if (cells > kMaxCells) return;
  }
  std::vector<double> numbers;
  std::vector<const char*> texts;
  std::string fixed;
  for (size_t cell = 0; cell <= cells; ++cell) {
    const std::string& word = words[std::min(3 + cell, words.size() - 1)];
    numbers.push_back(std::strtod(word.c_str(), nullptr));
    texts.push_back(word.c_str());
    fixed += word.substr(0, kWidth);
    fixed.resize(kWidth * (cell + 1));
  }

  const std::string& kind = words[1];
  const bool text = kind == "text" || kind == "fixed";
  const Handle type{H5Tcopy(text ? H5T_C_S1 : kind == "int" ? H5T_NATIVE_INT : H5T_NATIVE_DOUBLE)};
  if (text) H5Tset_size(type.id, kind == "text" ? H5T_VARIABLE : kWidth);
  const Handle space{H5Screate_simple(static_cast<int>(extent.size()), extent.data(), nullptr)};
  const Handle links{H5Pcreate(H5P_LINK_CREATE)};
  H5Pset_create_intermediate_group(links.id, 1);
  const Handle data{
      H5Dcreate2(file, words[0].c_str(), type.id, space.id, links.id, H5P_DEFAULT, H5P_DEFAULT)};
  const void* values = numbers.data();
  if (text) values = kind == "text" ? static_cast<const void*>(texts.data()) : fixed.data();
  H5Dwrite(data.id, text ? type.id : H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values);

  const Handle scalar{H5Screate(H5S_SCALAR)};
  const Handle none{
      H5Acreate2(data.id, "NA", H5T_NATIVE_DOUBLE, scalar.id, H5P_DEFAULT, H5P_DEFAULT)};
  H5Awrite(none.id, H5T_NATIVE_DOUBLE, &numbers.back());
}

}  // namespace

void WriteHdf5(const std::filesystem::path& path, std::string_view lines) {
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  const Handle file{H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT)};
  while (!lines.empty()) {
    const std::vector<std::string_view> words = Split(TakeLine(lines), " ");
    if (words.size() > 3) WriteArray(file.id, {words.begin(), words.end()});
  }
}

}  // namespace rollway::fuzz
