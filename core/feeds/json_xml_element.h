#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace rollway::feeds {

// A JSON value or an XML element, so that one reader serves both spellings of a format.
struct Element {
  std::string name;  // In lower case and without an XML prefix; empty in an array.
  std::string text;  // Of a string, a number or an element, trimmed.
  std::vector<Element>
      items;  // An array's values, an object's members, or attributes and elements.

  // The first item with this name. A member that is null counts as absent.
  const Element* Find(std::string_view item) const;
  // The same, with an empty tree for one that is absent.
  const Element& operator[](std::string_view item) const;

  // Each of the items with this name.
  std::vector<const Element*> All(std::string_view item) const;
  // The first element with this name at any depth below it, or null.
  const Element* Descendant(std::string_view item) const;

  bool empty() const { return text.empty() && items.empty(); }
  // The texts of its items. A plain value is a list of one.
  std::vector<std::string> List() const;
  // Nothing if it is empty, and an error that names it if it is not a number.
  absl::StatusOr<std::optional<double>> Number() const;
};

// `utf8` is JSON or XML. Errors name `source` and the line, and quote none of the text, since a
// server's answer may repeat the key that it was sent.
absl::StatusOr<Element> ParseJsonOrXml(std::string_view source, std::string_view utf8);

}  // namespace rollway::feeds
