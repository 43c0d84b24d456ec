GO ?= go
# The race detector needs a C compiler, so it is on request: make test RACE=-race
RACE ?=
FUZZTIME ?= 5s
SEEDS ?= 100000
BENCH ?=
VERSION ?=
VM ?=
TESTS ?=
COMMIT = $(shell git describe --always --abbrev=12 --dirty --exclude '*' 2>/dev/null)
# How many tests on the wire run at once. Most of them only wait, but the race detector makes each daemon costly.
PARALLEL ?= $(if $(RACE),8,14)
# Tests, the daemons that they build and make build all compile with the same flags, and so compile each library once.
# make lint includes vet.
GO_TEST = CGO_ENABLED=0 GOFLAGS="$$($(GO) env GOFLAGS) -trimpath" $(GO) test -vet=off
GO_TEST_RACE = $(if $(RACE),$(subst CGO_ENABLED=0,CGO_ENABLED=1,$(GO_TEST)) $(RACE),$(GO_TEST))
ON_THE_WIRE = log=$$(mktemp); $(GO_TEST_RACE) -count=1 -p 1 -parallel $(PARALLEL) -timeout 25m -v $(1) >$$log; status=$$?; \
	if [ $$status = 0 ]; then awk -f test/skips.awk $$log; grep '^ok' $$log; else grep -v '^=== PAUSE' $$log; fi; \
	rm -f $$log; exit $$status

.PHONY: build install uninstall test test-all test-sockets generate dashboards vm lint fuzz soak bench papers package clean

build:
	CGO_ENABLED=0 $(GO) build -trimpath -ldflags '-X bridged/internal/base/version.commit=$(COMMIT)' -o bin/bridged ./cmd/bridged

# It builds only what is out of date, since root may have no Go. PREFIX and DESTDIR are as usual.
install:
	@[ -x bin/bridged ] && [ -z "$$(find . -name '*.go' -newer bin/bridged)" ] || $(MAKE) build
	deploy/install

uninstall:
	deploy/install --remove

# A simulated or planned network is one goroutine, which the race detector would only slow down. So is the dashboards' generator.
# That generator needs a large library, and is left to test-all with the other slow tests.
# The tests on the wire run last and alone, so that nothing starves their daemons.
test:
	$(GO_TEST_RACE) $$($(GO) list -f '{{if or .TestGoFiles .XTestGoFiles}}{{.ImportPath}}{{end}}' ./... | grep -v -e /test/netns -e /test/compat -e /test/vm -e /test/sim -e /planning/plan -e /deploy/)
	$(GO_TEST) ./internal/planning/plan $(if $(BRIDGED_SLOW),./deploy/...)
	$(GO_TEST) ./test/sim $(if $(BRIDGED_SLOW),,-seeds 100)
	@$(call ON_THE_WIRE,./test/compat ./test/netns)

test-all:
	@BRIDGED_SLOW=1 $(MAKE) --no-print-directory test

test-sockets:
	@$(call ON_THE_WIRE,./test/netns -run '$(TESTS)' -skip Cache -without-cache)

generate:
	$(GO) generate ./internal/cache/kernel

dashboards:
	$(GO) generate ./deploy/grafana/generate

vm:
	$(GO_TEST) -count=1 -timeout 60m -v ./test/vm $(VM)

lint:
	@unformatted=$$(gofmt -l .); if [ -n "$$unformatted" ]; then echo "run gofmt on: $$unformatted"; exit 1; fi
	golangci-lint run ./...

fuzz:
	@grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z]*' . | sed 's|/[^/]*:func | |' | while read -r package target; do \
		echo "$$package $$target"; \
		output=$$($(GO) test $$package -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) 2>&1) || { echo "$$output"; exit 1; }; \
	done

soak:
	$(GO) test ./test/sim -run TestRandomFaults -v -timeout 0 -seeds $(SEEDS)

bench:
	$(GO) run ./test/bench $(BENCH)

papers:
	$(GO) run ./test/papers

package:
	COMMIT=$(COMMIT) deploy/package/build $(VERSION)

clean:
	rm -rf bin dist
