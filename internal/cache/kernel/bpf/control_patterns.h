// Code generated from wire.ControlPatterns by control_patterns.go; DO NOT EDIT.
#pragma once

#include "frame.h"

static __always_inline bool matches_control_pattern(const struct frame *f)
{
	__u64 to = destination(f);
	if (to == 0x0180c2000000 && !is_in_vlan(f))
		return true;
	if (to == 0x0180c200000e && !is_in_vlan(f) && has_marker(f, 0xb71d6e))
		return true;
	if (to == 0xffffffffffff && has_marker(f, 0xb71d6f))
		return true;
	return false;
}
