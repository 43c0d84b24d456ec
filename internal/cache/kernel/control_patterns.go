//go:build ignore

// This program writes wire.ControlPatterns as a function in C.
package main

import (
	"fmt"
	"log"
	"os"

	"bridged/internal/frame/wire"
)

const head = `// Code generated from wire.ControlPatterns by control_patterns.go; DO NOT EDIT.
#pragma once

#include "frame.h"

static __always_inline bool matches_control_pattern(const struct frame *f)
{
	__u64 to = destination(f);
`

func main() {
	source := head
	for _, pattern := range wire.ControlPatterns {
		test := fmt.Sprintf("to == 0x%012x", uint64(pattern.To))
		if !pattern.InAnyVLAN {
			test += " && !is_in_vlan(f)"
		}
		if pattern.Marker != 0 {
			test += fmt.Sprintf(" && has_marker(f, %#x)", pattern.Marker)
		}
		source += "\tif (" + test + ")\n\t\treturn true;\n"
	}
	source += "\treturn false;\n}\n"
	if err := os.WriteFile("bpf/control_patterns.h", []byte(source), 0o644); err != nil {
		log.Fatal(err)
	}
}
