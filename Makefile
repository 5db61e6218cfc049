# Site settings go in config.mk; docs/building.md lists them.
-include config.mk

VERSION := 0.1.0
PREFIX  ?= /usr/local
BUILD   ?= build
CFLAGS  ?= -O2 -g
MPIRUN  ?= mpirun
RANKS   ?= 2
PYTHON  ?= /usr/bin/python3
JOBS    ?= $(shell nproc)

BUILD_PACKAGES := build-essential pkg-config openmpi-bin libopenmpi-dev libscalapack-openmpi-dev \
	libopenblas-dev libnetcdf-mpi-dev libhdf5-openmpi-dev libudunits2-dev libgsl-dev \
	petsc-dev libfftw3-dev librandom123-dev libyaml-dev libjansson-dev libcsv-dev zlib1g-dev \
	libqhull-dev libcairo2-dev
TEST_PACKAGES  := libcmocka-dev netcdf-bin cdo python3-pytest python3-xarray python3-netcdf4 \
	python3-scipy python3-pytest-xdist python3-pil
ACCEPTANCE_PACKAGES := r-cran-ncdf4 r-cran-jsonlite
LINT_PACKAGES  := clang-format clang-tidy cppcheck shellcheck
BENCH_PACKAGES := r-cran-fields r-cran-gstat
SLURM_PACKAGES := slurm-wlm munge
FUZZ_PACKAGES  := clang libclang-rt-dev

.PHONY: all example test test-unit test-runs test-acceptance deps-acceptance test-slurm test-install sanitize lint format bench \
	install dist clean deps deps-lint deps-bench deps-slurm deps-fuzz installed programs checks fuzz fuzzer
.DEFAULT_GOAL := all

# `make deps test` runs its goals in order, and each build is a parallel make of its own,
# which starts after the libraries are there.
ifeq ($(INNER),)
.NOTPARALLEL:
endif
inner = $(MAKE) --silent --no-print-directory -j$(JOBS) INNER=1

# Open MPI starts as root, as in a container, only when asked twice.
export OMPI_ALLOW_RUN_AS_ROOT := 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM := 1

all:
	@$(inner) $(BUILD)/orbkrig

deps:
	@sh .ci/install-packages $(BUILD_PACKAGES) $(TEST_PACKAGES)
deps-lint:
	@sh .ci/install-packages $(LINT_PACKAGES)
deps-bench:
	@sh .ci/install-packages $(BENCH_PACKAGES)
deps-acceptance:
	@sh .ci/install-packages $(ACCEPTANCE_PACKAGES)
deps-slurm:
	@sh .ci/install-packages $(SLURM_PACKAGES)
deps-fuzz:
	@sh .ci/install-packages $(FUZZ_PACKAGES)

example: all
	$(MPIRUN) --oversubscribe -n $(RANKS) $(BUILD)/orbkrig run input/height.yaml
	$(BUILD)/orbkrig report out/height

test: test-unit test-runs

test-unit:
	@$(inner) programs
	@set -e; for program in $(UNIT_TESTS); do OMPI_MCA_pml=ob1 $$program; done
	@set -e; for ranks in 2 3; do for program in $(PARALLEL_TESTS); do \
		OMPI_MCA_pml=ob1 $(MPIRUN) --oversubscribe -n $$ranks $$program; done; done

PYTEST = MPIRUN='$(MPIRUN)' ORBKRIG=$(abspath $(BUILD)/orbkrig) $(PYTHON) -B -m pytest -q -p no:cacheprovider

test-runs: all
	$(PYTEST) -n 2 tests/runs --ignore tests/runs/acceptance $(PICK)

test-acceptance: all
	$(PYTEST) -n 2 tests/runs/acceptance

test-slurm: all
	$(PYTEST) tests/slurm

test-install: dist
	bash tests/install.sh $(BUILD)/orbkrig-$(VERSION).tar.gz

install:
	@$(inner) installed

dist:
	@mkdir -p $(BUILD)
	tar --create --gzip --file $(BUILD)/orbkrig-$(VERSION).tar.gz --exclude __pycache__ --sort name \
		--owner 0 --group 0 --transform 's,^,orbkrig-$(VERSION)/,' \
		Makefile README.md .ci .clang-format .clang-tidy docs include input jobs src tests

# Open MPI does not free its own memory, so leaks are left out of this run.
sanitize:
	ASAN_OPTIONS=detect_leaks=0 $(MAKE) test BUILD=$(BUILD)/sanitize PICK="-m 'not large'" \
		CFLAGS='-O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all'

FUZZ_SECONDS ?= 600
fuzz:
	@$(inner) fuzzer BUILD=$(BUILD)/fuzz CC=clang \
		CFLAGS='-O1 -g -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all'
	sh tests/fuzz/seed.sh $(BUILD)/fuzz
	ASAN_OPTIONS=detect_leaks=0 OMPI_MCA_pml=ob1 $(BUILD)/fuzz/parsers -max_total_time=$(FUZZ_SECONDS) \
		-max_len=1500 -timeout=10 -dict=$(BUILD)/fuzz/words -artifact_prefix=$(BUILD)/fuzz/ $(BUILD)/fuzz/corpus

lint:
	@clang-format --dry-run --Werror $(C_FILES) $(HEADERS)
	@sh tests/order.sh $(filter src/%,$(C_FILES) $(HEADERS))
	@$(inner) checks BUILD=$(BUILD)/lint CFLAGS='-O2 -Werror'
	cppcheck --quiet --error-exitcode=1 --std=c11 --inline-suppr -j$(JOBS) \
		--enable=warning,performance,portability -Iinclude -Isrc src
	shellcheck --external-sources .ci/run .ci/install-packages tests/*.sh tests/fuzz/*.sh jobs/*

format:
	@clang-format -i $(C_FILES) $(HEADERS)

bench: all
	@$(inner) $(BENCHMARKS)
	MPIRUN='$(MPIRUN)' $(PYTHON) -B tests/bench/bench.py $(BUILD) $(PARTS)

clean:
	rm -rf $(BUILD)

# Libraries. These variables are expanded only when a file is compiled.
found = $(shell pkg-config --exists $(1) || echo missing)
flags = $(if $(call found,$(2)),$(error $(2) was not found: run `make deps`, or set its flags in \
	config.mk),$(shell pkg-config --$(1) $(2)))

MPI_CFLAGS       ?= $(call flags,cflags,ompi-c)
MPI_LIBS         ?= $(call flags,libs,ompi-c)
BLAS_LIBS        ?= $(call flags,libs,openblas)
SCALAPACK_LIBS   ?= $(call flags,libs,scalapack-openmpi)
# Debian's netcdf-mpi.pc leaves its header folder out of Cflags.
NETCDF_CFLAGS    ?= -I$(call flags,variable=prefix,netcdf-mpi)/include
NETCDF_LIBS      ?= $(call flags,libs,netcdf-mpi)
HDF5_CFLAGS      ?= $(call flags,cflags,hdf5-openmpi)
HDF5_LIBS        ?= $(call flags,libs,hdf5-openmpi)
PETSC_CFLAGS     ?= $(call flags,cflags-only-I,PETSc)
PETSC_LIBS       ?= $(call flags,libs,PETSc)
GSL_LIBS         ?= $(filter-out -lgslcblas,$(call flags,libs,gsl))
OTHER_CFLAGS     ?=
OTHER_LIBS       ?= $(call flags,libs,fftw3 yaml-0.1 jansson udunits zlib qhull_r) -lcsv
# Cairo is optional: with CAIRO_LIBS empty, reports have no pictures.
CAIRO_CFLAGS     ?= $(shell pkg-config --silence-errors --cflags cairo)
CAIRO_LIBS       ?= $(shell pkg-config --silence-errors --libs cairo)
CMOCKA_LIBS      ?= $(call flags,libs,cmocka)

ifneq ($(INNER),)
INCLUDES := -Iinclude -Isrc \
	$(patsubst -I%,-isystem %,$(NETCDF_CFLAGS) $(HDF5_CFLAGS) $(PETSC_CFLAGS) $(MPI_CFLAGS) \
	$(OTHER_CFLAGS) $(CAIRO_CFLAGS))
LIBS := $(SCALAPACK_LIBS) $(BLAS_LIBS) $(GSL_LIBS) $(NETCDF_LIBS) $(HDF5_LIBS) $(OTHER_LIBS) \
	$(CAIRO_LIBS) $(PETSC_LIBS) $(MPI_LIBS) -lm
endif
LANGUAGE := -std=c11 -D_GNU_SOURCE -DOK_VERSION='"$(VERSION)"'
COMPILE   = $(CC) $(LANGUAGE) -Wall -Wextra -Wshadow -fno-math-errno -fopenmp-simd -fPIC \
	-fvisibility=hidden $(INCLUDES) $(CPPFLAGS) $(CFLAGS)
LINK      = $(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

C_FILES := $(sort $(shell find docs src tests -name '*.c'))
HEADERS := $(sort $(shell find include src tests -name '*.h'))
objects  = $(patsubst %.c,$(BUILD)/%.o,$(1))
UNUSED  := src/io/picture/$(if $(strip $(CAIRO_LIBS)),blank,cairo).c
LIBRARY := $(call objects,$(filter-out src/cli/% docs/% tests/% $(UNUSED),$(C_FILES)))
UNIT_TESTS     := $(patsubst %.c,$(BUILD)/%,$(filter tests/unit/test_%,$(C_FILES)))
PARALLEL_TESTS := $(filter %_parallel,$(UNIT_TESTS))
BENCHMARKS     := $(patsubst %.c,$(BUILD)/%,$(filter tests/bench/%,$(C_FILES)))

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	@echo "  cc $<"
	@$(COMPILE) -MMD -MP -c -o $@ $<

$(BUILD)/src/io/picture/coast.o: src/io/picture/land-50m.json

$(BUILD)/liborbkrig.a: $(LIBRARY)
	@rm -f $@
	@$(AR) rcs $@ $^

SHARED := liborbkrig.so.$(firstword $(subst ., ,$(VERSION)))
$(BUILD)/$(SHARED): $(LIBRARY)
	@echo "  ld $@"
	@$(LINK) -shared -Wl,-soname,$(SHARED)

TO    = $(DESTDIR)$(PREFIX)
SHARE = $(TO)/share/orbkrig
installed: $(BUILD)/orbkrig $(BUILD)/liborbkrig.a $(BUILD)/$(SHARED)
	install -d '$(TO)/bin' '$(TO)/include' '$(TO)/lib/pkgconfig' '$(TO)/share/man/man1' \
		'$(SHARE)/docs' '$(SHARE)/input' '$(SHARE)/jobs'
	install $(BUILD)/orbkrig '$(TO)/bin'
	install -m 644 include/orbkrig.h '$(TO)/include'
	install -m 644 $(BUILD)/liborbkrig.a $(BUILD)/$(SHARED) '$(TO)/lib'
	ln -sf $(SHARED) '$(TO)/lib/liborbkrig.so'
	printf '%s\n' 'prefix=$(PREFIX)' 'Name: orbkrig' 'Version: $(VERSION)' \
		'Description: Kriging and Gaussian field models on the globe, on MPI' \
		'Cflags: -I$${prefix}/include $(MPI_CFLAGS)' \
		'Libs: -L$${prefix}/lib -Wl,-rpath,$${prefix}/lib -lorbkrig $(MPI_LIBS)' \
		'Libs.private: $(LIBS)' >'$(TO)/lib/pkgconfig/orbkrig.pc'
	install -m 644 docs/orbkrig.1 '$(TO)/share/man/man1'
	install -m 644 README.md '$(SHARE)'
	install -m 644 docs/* '$(SHARE)/docs'
	install -m 644 $(wildcard input/*.*) '$(SHARE)/input'
	install -m 644 -D -t '$(SHARE)/input/studies' input/studies/*.py
	install $(filter-out jobs/site.sh,$(wildcard jobs/*)) '$(SHARE)/jobs'
	[ -e '$(SHARE)/jobs/site.sh' ] || install -m 644 jobs/site.sh '$(SHARE)/jobs'
	@echo "  installed in $(TO)"

$(BUILD)/orbkrig: $(call objects,$(filter src/cli/%,$(C_FILES))) $(BUILD)/liborbkrig.a
	@echo "  ld $@"
	@$(LINK)

$(UNIT_TESTS): %: %.o $(BUILD)/tests/unit/support.o $(BUILD)/liborbkrig.a
	@$(LINK) $(CMOCKA_LIBS)

$(BENCHMARKS): %: %.o $(BUILD)/liborbkrig.a
	@$(LINK)

programs: $(UNIT_TESTS)

fuzzer: $(BUILD)/parsers
$(BUILD)/parsers: $(BUILD)/tests/fuzz/parsers.o $(BUILD)/liborbkrig.a
	@$(LINK) -fsanitize=fuzzer

checks: $(patsubst %.c,$(BUILD)/%.tidy,$(C_FILES))
$(BUILD)/%.tidy: %.c $(BUILD)/%.o .clang-tidy
	@clang-tidy --quiet $< -- $(LANGUAGE) $(INCLUDES) >$@.log 2>&1 || { cat $@.log; exit 1; }
	@touch $@

.SECONDARY:
-include $(patsubst %.c,$(BUILD)/%.d,$(C_FILES))
