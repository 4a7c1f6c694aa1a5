/* AUTO() for the public types that most files handle. */
#pragma once

#include <tev.h>

#include "base/macro.h"

DEFINE_AUTO(tev_bus *, tev_bus_close)
DEFINE_AUTO(tev_event *, tev_event_free)
DEFINE_AUTO(tev_fields *, tev_fields_free)
DEFINE_AUTO(tev_input *, tev_input_free)
DEFINE_AUTO(tev_output *, tev_output_free)
DEFINE_AUTO(tev_publisher *, tev_publisher_free)
DEFINE_AUTO(tev_reader *, tev_reader_free)
DEFINE_AUTO(tev_selector *, tev_selector_free)
DEFINE_AUTO(tev_template *, tev_template_free)
