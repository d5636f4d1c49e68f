/* Brings the "files" of a node to its host. A file that is there already is left alone: it may be a volume in use. */
#pragma once

#include "cluster/manage/project.h"

bool upload_files(struct project *project, const json_t *node);
