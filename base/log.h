/* The process's log. Any thread may call.
 *
 * A message starts with a stable identifier that ends in its severity (I, W or E). Ours are HPXnnnn, where the
 * first digit is the area: 0 base and tools, 1 images, 2 shared devices, 3 disk devices, 4 other devices, 5 links,
 * 6 channels, 7 CPUs, 8 and 9 the operator. Messages that users' scripts match keep Hyperion's HHCnnnnn. */
#pragma once

/* A null identifier logs the text alone, as for a guest's console output. */
void log_message(const char *id, const char *format, ...) __attribute__((format(printf, 2, 3)));
