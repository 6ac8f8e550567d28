words: part1.o part2.o
	$(CXX) -o $@ $^

part%.o: words.cc
	$(CXX) $(CXXFLAGS) -DPART=$* -c -o $@ $<
