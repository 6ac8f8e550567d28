# `make lint-layers`: no circle of includes, none against the layers, and no crowded folder.
.PHONY: lint-layers
lint: lint-layers
lint-layers: | $(AFTER_DEPS)
	$(PYTHON) -B scripts/layers.py
