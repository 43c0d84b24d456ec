# Reads the output of go test, with -v or without, and lists the tests that failed, each with its last words.

$1 == "===" { test = $3 }

$1 == "---" && $2 == "FAIL:" {
	test = $3
	failed[++failures] = test
}

# What the rig says is the state of the daemons, after the cause.
$1 ~ /\.go:[0-9]+:$/ && $1 !~ /^rig\.go/ {
	sub(/^[ \t]+/, "")
	said[test, ++count[test]] = substr($0, 1, 240)
}

/^panic: |^FAIL\t/ { print }

END {
	for (i = 1; i <= failures; i++) {
		test = failed[i]
		print "failed:", test
		for (n = count[test] - 1; n <= count[test]; n++)
			if (n > 0) print "    " said[test, n]
	}
}
