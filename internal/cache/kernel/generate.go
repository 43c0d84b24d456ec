package kernel

//go:generate go run control_patterns.go

// The two options for LLVM keep it from holding so many values that it spills some; see struct hit.
//
//go:generate go tool bpf2go -cc clang-14 -strip llvm-strip-14 -output-stem objects -type size -type key_value -type action_flag -type port_flag -type control_size raw bpf/cache.c -- -mcpu=v3 -mllvm -disable-machine-cse -mllvm -enable-pre=false -Wall -Werror -I/usr/include/x86_64-linux-gnu -I/usr/include/aarch64-linux-gnu
