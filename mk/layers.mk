# `make lint-layers`: no circle of includes, none against the layers, and no crowded folder.
.PHONY: lint-layers
lint: lint-layers
lint-layers:
	$(PYTHON) -B scripts/layers.py
