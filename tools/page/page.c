#include "tools/page/page.h"

PAGE_EMBED(page_chart_library, CHART_JS);
PAGE_EMBED(page_notice, "tools/page/notice.txt");
PAGE_EMBED(page_style, "tools/page/page.css");
PAGE_EMBED(page_helpers, "tools/page/page.js");

/* In JSON a '<' can only be inside a string; without any, no text can end its script element. */
static int write_without_tags(const char *text, size_t bytes, void *stream)
{
    for (size_t i = 0; i < bytes; i++)
        if (text[i] == '<')
            fputs("\\u003c", stream);
        else
            fputc(text[i], stream);
    return 0;
}

void page_write(FILE *stream, const char *script, const json_t *data)
{
    fprintf(stream,
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
            "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src data:; "
            "script-src 'unsafe-inline'; style-src 'unsafe-inline'\">\n"
            "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
            "<link rel=\"icon\" href=\"data:,\">\n<title>memtide</title>\n<style>\n%s</style>\n</head>\n"
            "<body>\n<noscript>This page draws its charts with JavaScript.</noscript>\n<main></main>\n"
            "<script id=\"page-data\" type=\"application/json\">",
            page_style);
    json_dump_callback(data, write_without_tags, stream, JSON_COMPACT | JSON_REAL_PRECISION(9));
    fprintf(stream,
            "</script>\n<!--\n%s-->\n<script>\n%s</script>\n<script>\n%s\n%s</script>\n</body>\n</html>\n",
            page_notice, page_chart_library, page_helpers, script);
}
