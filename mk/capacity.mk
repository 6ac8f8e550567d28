# The sweep's page, and `make study`, which rewrites the figures and tables of docs/fluctuation.md.
MORE_PACKAGES += parallel

$(BUILD)/obj/tools/sweep/output.o: tools/sweep/sweep.js

.PHONY: study
study: all
	@$(AS_PAGER) $(PYTHON) -B -m bench.study --build $(BUILD) $(STUDY_ARGS)
