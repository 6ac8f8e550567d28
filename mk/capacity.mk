# The sweep's page, and `make study`, which rewrites the figures and tables of docs/fluctuation.md.
MORE_PACKAGES += parallel python3-matplotlib python3-numpy python3-scipy

$(BUILD)/obj/tools/sweep/output.o: tools/sweep/sweep.js
