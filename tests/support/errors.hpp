// Checks what an error says.
#pragma once

#include <gmock/gmock.h>

#include "agipc/core/error.hpp"

#define EXPECT_REFUSED(statement, words) \
  EXPECT_THAT([&] { statement; },        \
              ::testing::ThrowsMessage<::agipc::InputError>(::testing::HasSubstr(words)))
