# HTML pages carry their scripts, styles and Chart.js, which are all built into the command.
CHART_JS ?= /usr/share/javascript/chart.js/chart.min.js
BUILD_PACKAGES += libjs-chart.js

BASE_FLAGS += -DCHART_JS='"$(CHART_JS)"'

$(BUILD)/obj/tools/page/page.o: tools/page/page.js tools/page/page.css tools/page/notice.txt $(CHART_JS)
$(BUILD)/obj/tools/report/report.o: tools/report/report.js

$(CHART_JS):
	@test -e $@ || { echo "$@ is missing: run 'make deps', or set CHART_JS to Chart.js 3 or 4" >&2; exit 1; }

# Ubuntu has Chromium only as a snap; without a browser, the tests of pages are skipped loudly.
MORE_PACKAGES += $(if $(shell grep -sx ID=debian /etc/os-release),chromium)
TEST_FILES += $(BUILD)/tests/report/phased

# The test reads its names, so CFLAGS does not reach it.
$(BUILD)/tests/report/phased: tests/report/phased.c include/memtide/memtide.h
	$(BEGIN_FILE)
	$(CC) $(BASE_FLAGS) $(WARNINGS) -O1 -g -Wl,--build-id -o $@ $< -pthread -ldl

$(BUILD)/bench/biglog: $(BUILD)/command.a
