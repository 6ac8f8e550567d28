# `make install` and `make uninstall` (PREFIX, DESTDIR), and `make deb`.
PREFIX ?= /usr/local
MORE_PACKAGES += dpkg-dev git man-db bash-completion util-linux mount acl

# The command finds the library by this layout, so no single folder can be moved.
# The shell gets the path as a variable, so that spaces and quotes in it stay text.
install uninstall: export INSTALL_ROOT = $(DESTDIR)$(if $(filter ~/%,$(firstword $(PREFIX))),$(subst ~/,$(HOME)/,$(PREFIX)),$(PREFIX))
installed = "$$INSTALL_ROOT"/$1
MANUAL := $(call installed,share/man/man1)
DOCUMENTS := $(call installed,share/doc/memtide)
COMPLETION := $(call installed,share/bash-completion/completions/memtide)
PKG_CONFIG_FILE := $(call installed,lib/pkgconfig/memtide.pc)
DEB := $(BUILD)/memtide_$(VERSION)_amd64.deb

.PHONY: install uninstall deb

# Nothing is generated into $(BUILD), where `sudo make install` would leave files that root owns.
install: all
	install -D $(BUILD)/memtide $(call installed,bin/memtide)
	install -D -t $(call installed,lib/memtide) $(BUILD)/libmemtide.so
	install -D -m 644 -t $(call installed,include/memtide) include/memtide/*.h
	sed 's/@VERSION@/$(VERSION)/' packaging/memtide.pc | install -D -m 644 /dev/stdin $(PKG_CONFIG_FILE)
	install -D -m 644 packaging/completion.sh $(COMPLETION)
	install -D -m 644 -t $(DOCUMENTS) $(wildcard *.md)
	cat LICENSE tools/page/notice.txt | install -m 644 /dev/stdin $(DOCUMENTS)/copyright
	find docs examples -type f -exec install -D -m 644 {} $(DOCUMENTS)/{} \;
	umask 022 && mkdir -p $(MANUAL) && $(PYTHON) -B scripts/manual.py $(BUILD)/memtide $(MANUAL)

uninstall:
	rm -f $(call installed,bin/memtide) $(PKG_CONFIG_FILE) $(COMPLETION) $(MANUAL)/memtide.1 $(MANUAL)/memtide-*.1
	rm -rf $(call installed,lib/memtide) $(call installed,include/memtide) $(DOCUMENTS)

deb: all
	rm -rf $(BUILD)/deb
	$(MAKE) -s install PREFIX=/usr DESTDIR=$(BUILD)/deb
	$(PYTHON) -B scripts/deb.py $(BUILD)/deb $(VERSION) $(DEB)

.PHONY: lint-completion
lint: lint-completion
lint-completion:
	shellcheck packaging/completion.sh
