/* A library with static data that is large enough to be paged. */
char library_table[2 << 20];
