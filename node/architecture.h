/* The three machines that a node can be. */
#pragma once

enum architecture { ARCH_S370, ARCH_ESA390, ARCH_Z };
