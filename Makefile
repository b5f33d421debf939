# Each target first installs the system packages that it lacks (see .ci/deps).
# ARGS passes flags on, as in: make demo ARGS='-frames 100'

ARGS     ?=
FRAMES   ?= testdata
FUZZ     ?= .
FUZZTIME ?= 5m
SOAKTIME ?= 5m
IMAGE    ?= tilecast

STATICCHECK := v0.8.2
TOOLS       := $(CURDIR)/.cache/staticcheck-$(STATICCHECK)
APIDIFF     := v0.0.0-20261009195045-ca0d7ba23607

# Go's cache may hold a build from before libjpeg-turbo's headers were installed.
export CGO_CPPFLAGS := $(CGO_CPPFLAGS) -DTC_NEEDS_HEADERS

.PHONY: help demo build test lint compat generate bench figures count-arm64 fuzz soak test-vm image clean

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "make %-12s %s\n", $$1, $$2 }' Makefile

demo: build ## send a moving picture through a lossy link and show it
	bin/tilecast demo $(ARGS)

build: ## build bin/tilecast
	@.ci/deps build
	go build -o bin/ ./cmd/tilecast

test: ## test the library, the command and the examples
	@.ci/deps build test
	go test $(ARGS) ./...
	go -C examples test $(ARGS) ./...

lint: $(TOOLS)/staticcheck ## run gofmt, go vet and staticcheck on every Go file
	@.ci/deps build
	@.ci/lint "$(TOOLS)/staticcheck"

$(TOOLS)/staticcheck:
	GOBIN="$(TOOLS)" go install honnef.co/go/tools/cmd/staticcheck@$(STATICCHECK)

compat: .cache/apidiff-$(APIDIFF)/apidiff ## check that the released API and flags still hold
	@CGO_ENABLED=1 .ci/deps build
	@.ci/compat "$(CURDIR)/$<"

.cache/apidiff-$(APIDIFF)/apidiff:
	GOBIN="$(CURDIR)/$(@D)" go install golang.org/x/exp/cmd/apidiff@$(APIDIFF)

generate: ## regenerate the assembly
	go -C asm/_generate run .

bench: ## run the benchmark suite
	@.ci/deps build
	go run ./bench $(ARGS)

figures: ## measure FRAMES, and rewrite docs/figures.md and its chart
	@.ci/deps build test large
	go run ./bench -dir "$(FRAMES)" -time 60ms -markdown docs/figures.md -svg docs/performance.svg $(ARGS)

count-arm64: ## count a frame's instructions on arm64 under qemu
	@.ci/deps build mca
	go run ./bench/arm64 $(ARGS)

fuzz: ## fuzz each target whose package or name matches FUZZ for FUZZTIME
	@.ci/deps build test
	.ci/fuzz $(FUZZTIME) '$(FUZZ)'

soak: ## run 16 lossy 720p streams over loopback for SOAKTIME
	@.ci/deps build
	go test -v -count=1 -timeout 0 ./internal/testkit/soak -soak $(SOAKTIME) $(ARGS)

test-vm: ## test the V4L2 code against the kernel's vicodec and vivid under qemu
	@.ci/deps build vm
	bash hwaccel/v4l2/vmtest.sh

# The first engine that answers: docker's client is often there without a daemon.
ENGINE ?= $$(for e in docker podman buildah; do $$e info >/dev/null 2>&1 && echo $$e && break; done)

image: ## build the container image IMAGE with docker, podman or buildah
	@.ci/deps image
	@engine="$(ENGINE)"; \
	test -n "$$engine" || { echo "no engine answers: start docker, or set ENGINE"; exit 1; }; \
	set -x; $$engine build -f Dockerfile.build -t $(IMAGE) $(ARGS) .

clean: ## remove what the other targets built or downloaded
	rm -rf bin .cache
