# `make paper` prints each theorem beside its measured result.
# `make miss-ratios TRACE=FILE` compares the policies with libCacheSim on its CloudPhysics trace.
.PHONY: paper miss-ratios
paper: $(BUILD)/tests/unit/test_theorems
	@SHOW_THEOREMS=1 $<

miss-ratios: $(BUILD)/memtide
	@$(PYTHON) -B tests/miss_ratios.py $< "$$TRACE"
