/* Plain images. An FBA file is just its blocks. A CKD file is a device header and then a slot for each track, and a
 * volume may be cut into several such files between cylinders. */
#pragma once

enum { PLAIN_MOST_FILES = 27 };
