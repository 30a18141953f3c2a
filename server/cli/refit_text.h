#pragma once

#include <string>

#include "rollway/v1/refit.pb.h"
#include "server/cli/client.h"

// Refits in words, in lines that each end with a line break.
namespace rollway {

std::string LearningLines(const Client& client, const v1::Learning& learning);
std::string RefitLine(const Client& client, const v1::Refit& refit);
// That line, with the scores and what changed.
std::string RefitDetails(const Client& client, const v1::Refit& refit);

}  // namespace rollway
