/* Printer output as a PDF of fanfold paper, written a page at a time. */
#pragma once

#include <stdio.h>

#include "base/bytes.h"

struct pdf *pdf_begin(FILE *out, unsigned lines_per_page);

/* One form's text, in Latin-1: a line feed ends a line, and a carriage return prints over it. More lines than fit go
 * on further pages. */
void pdf_add_form(struct pdf *pdf, struct span text);

/* Frees it. */
void pdf_end(struct pdf *pdf);
