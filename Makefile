# Every target first makes .venv, if it is missing or out of date.
BIN := .venv/bin
READY := .venv/ready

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

$(READY): pyproject.toml requirements.txt requirements-dev.txt
	@.ci/make-venv >&2
	@touch $@
