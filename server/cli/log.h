#pragma once

#include <string_view>

namespace rollway {

// Sends spdlog's default logger to standard error, at the level that SPDLOG_LEVEL names.
void LogToStandardError();
// Raises that level to warnings, unless SPDLOG_LEVEL names another.
void LogOnlyWarnings();
void LogOnlyErrors();
// From now on, writes each line as a JSON object with `time`, `level` and `message`.
void LogAsJson();

// These write to that logger, and spare a file the cost of including spdlog.
void LogInfo(std::string_view message);
void LogWarning(std::string_view message);
// The error that ends the program, at any level of logging.
void LogFailure(std::string_view message);

}  // namespace rollway
