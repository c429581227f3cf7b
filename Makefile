PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench core second-emulator campaign parts figures guards schematic pcb

demo: .venv/installed
	$(BIN)/ccfl demo

test: .venv/installed
	$(BIN)/pytest -n auto --dist worksteal

lint: .venv/installed .stubs/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy tools scripts hardware
	$(BIN)/mypy --config-file firmware/mypy.ini firmware

bench: .venv/installed
	PYTHONPATH=scripts $(BIN)/python -m bench

core: .venv/installed
	$(BIN)/python -m ccfl_host._compiler

second-emulator: .venv/installed
	cd host_tests/second_emulator && npm install --no-audit --no-fund
	$(BIN)/pytest -s host_tests/second_emulator

campaign: .venv/installed
	$(BIN)/ccfl campaign

parts: .venv/installed
	{ sed '/^## /,$$d' docs/parts.md; $(BIN)/ccfl verify || [ $$? = 1 ]; } > docs/parts.new
	mv docs/parts.new docs/parts.md

guards: .venv/installed
	$(BIN)/python scripts/break_guards.py

figures: .venv/installed
	$(BIN)/pip install --quiet --editable '.[figures]'
	$(BIN)/python scripts/figures.py

# These two need KiCad 9. Any error or warning of its checks stops the build.
SCH := hardware/ccfl.kicad_sch
PCB := hardware/ccfl.kicad_pcb
STRICT := --severity-error --severity-warning --exit-code-violations

pcb:
	rm -rf out/pcb
	mkdir -p out/pcb/gerbers
	kicad-cli sch erc $(STRICT) -o out/pcb/erc.txt $(SCH)
	kicad-cli pcb drc $(STRICT) --schematic-parity -o out/pcb/drc.txt $(PCB)
	kicad-cli pcb export gerbers --use-drill-file-origin -o out/pcb/gerbers/ \
		--layers F.Cu,B.Cu,F.Mask,B.Mask,F.Paste,F.SilkS,Edge.Cuts $(PCB)
	kicad-cli pcb export drill --drill-origin plot --excellon-separate-th -o out/pcb/gerbers/ $(PCB)
	$(PYTHON) -m zipfile -c out/pcb/gerbers.zip out/pcb/gerbers/*
	kicad-cli sch export bom --group-by Block,MPN --ref-range-delimiter '' \
		--fields 'Block,Reference,$${QUANTITY},Value,MPN,Footprint' \
		--labels 'Block,Parts,Count,Value,Order number,Footprint' -o out/pcb/parts.csv $(SCH)
	kicad-cli pcb export pos --format csv --units mm --use-drill-file-origin \
		-o out/pcb/placement.csv $(PCB)

schematic:
	kicad-cli sch export pdf --no-background-color --exclude-pdf-property-popups \
		-o hardware/schematic.pdf $(SCH)
	kicad-cli pcb render --width 1100 --height 1000 --zoom 1.08 -o hardware/board.png $(PCB)

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[test,lint]'
	touch $@

# In a folder of their own, since they would shadow CPython's
.stubs/installed: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check --upgrade --target .stubs \
		'micropython-rp2-rpi-pico-stubs~=1.29.0'
	touch $@
