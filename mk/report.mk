# HTML pages carry their scripts, styles and Chart.js, which are all built into the command.
CHART_JS ?= /usr/share/javascript/chart.js/chart.min.js
MORE_PACKAGES += libjs-chart.js

BASE_FLAGS += -DCHART_JS='"$(CHART_JS)"'

$(BUILD)/obj/tools/page/page.o: tools/page/page.js tools/page/page.css tools/page/notice.txt $(CHART_JS)
$(BUILD)/obj/tools/report/report.o: tools/report/report.js

$(CHART_JS): | $(filter deps,$(MAKECMDGOALS))
	@test -e $@ || { echo "$@ is missing: run 'make deps', or set CHART_JS to Chart.js 3 or 4" >&2; exit 1; }
