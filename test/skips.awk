# Reads the output of go test -v, and lists the tests that were skipped, each with the last thing that it said.

$1 == "===" { test = $3 }

$1 ~ /\.go:[0-9]+:$/ {
	$1 = ""
	said[test] = $0
}

$1 == "---" && $2 == "SKIP:" {
	if (said[$3] ~ /left to make test-all/) slow++
	else print "skipped", $3 ":" said[$3]
}

END { if (slow) print slow, "slow tests are left to make test-all" }
