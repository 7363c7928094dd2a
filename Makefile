# Every target first makes .venv, if it is missing or out of date.
BIN := .venv/bin
# The mark is named for what .venv was made from, since an unpacked release may carry old dates.
INPUTS := pyproject.toml requirements.txt requirements-dev.txt .ci/make-venv app/run.py
READY := .venv/ready-$(firstword $(shell cat $(INPUTS) | cksum))

.PHONY: run test lint bench venv image

run: $(READY) ## the tour, or: make run ARGS="sverak --set mesh.n=32"
	@$(BIN)/python -m app.run $(ARGS)

test: $(READY)
	$(BIN)/python -m pytest -q -n 2 --dist worksteal $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(READY)
	@$(BIN)/python -m benchmarks $(ARGS)

venv: $(READY)

image:
	docker/build-and-test

$(READY):
	@rm -f .venv/ready*
	@.ci/make-venv >&2
	@touch $@
