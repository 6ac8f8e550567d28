# The pages of `sweep` and `size`, and `make study`, which rewrites the manual's tables of real programs.
MORE_PACKAGES += parallel

$(BUILD)/obj/tools/sweep/output.o: tools/sweep/sweep.js
$(BUILD)/obj/tools/size/size.o: tools/size/size.js

PACKAGES_FOR_study = $(BUILD_PACKAGES) $(GUEST_PACKAGES) python3-matplotlib sqlite3 g++ perl redis-server nodejs \
                     golang-go jq

.PHONY: study
study: all
	@$(PYTHON) -B -m bench.study --build $(BUILD) $(STUDY_ARGS)
