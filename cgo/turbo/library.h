// libjpeg-turbo's headers, if the build finds them, and its functions, which are
// looked up at run time. So a build needs no headers, and a program no library.

#ifndef TILECAST_LIBRARY_H
#define TILECAST_LIBRARY_H

#include <stddef.h>
#include <stdio.h>

#if __has_include(<jpeglib.h>)
#include <jpeglib.h>
#endif

#if LIBJPEG_TURBO_VERSION_NUMBER >= 2001000
#define TC_HAS_HEADERS 1

#include <jerror.h>

// jpeg_skip_scanlines is not called. It tells libjpeg-turbo from the IJG's
// libjpeg, whose file can have the same name.
#define TC_EACH_FUNCTION(X)                                                                                   \
	X(jpeg_CreateCompress) X(jpeg_CreateDecompress) X(jpeg_abort_compress) X(jpeg_abort_decompress)           \
	X(jpeg_add_quant_table) X(jpeg_alloc_huff_table) X(jpeg_calc_output_dimensions)                           \
	X(jpeg_copy_critical_parameters) X(jpeg_destroy_compress) X(jpeg_destroy_decompress)                      \
	X(jpeg_finish_compress) X(jpeg_finish_decompress) X(jpeg_has_multiple_scans) X(jpeg_read_coefficients)    \
	X(jpeg_read_header) X(jpeg_read_raw_data) X(jpeg_read_scanlines) X(jpeg_resync_to_restart)                \
	X(jpeg_set_colorspace) X(jpeg_set_defaults) X(jpeg_simple_progression) X(jpeg_skip_scanlines)             \
	X(jpeg_start_compress) X(jpeg_start_decompress) X(jpeg_std_error) X(jpeg_write_coefficients)              \
	X(jpeg_write_raw_data) X(jpeg_write_scanlines)

#define TC_POINTER(name) __typeof__(name) *name;
typedef struct {
	TC_EACH_FUNCTION(TC_POINTER)
} tc_functions;

extern tc_functions tc_libjpeg;
#define libjpeg tc_libjpeg

#elif defined(TC_NEEDS_HEADERS)
#error "this build needs the headers of libjpeg-turbo 2.1 or later; or set CGO_ENABLED=0"

#else
#define TC_HAS_HEADERS 0

// Stand-ins for what turbo.h names. No value of these types is ever made.
enum { JMSG_LENGTH_MAX = 1, DCTSIZE2 = 64 };
typedef char JHUFF_TBL, JQUANT_TBL, jpeg_component_info;
struct jpeg_error_mgr { long num_warnings; };
struct jpeg_compress_struct { char unused; };
struct jpeg_decompress_struct { char unused; };
struct jpeg_destination_mgr { char unused; };
struct jpeg_source_mgr { char unused; };
struct jpeg_progress_mgr { char unused; };

#endif

// tc_version returns that of the headers, and tc_abi the number in the name of
// the library that goes with them. Without headers they are "" and 0.
const char *tc_version(void);
int tc_abi(void);

// tc_load makes the functions those of the named library, and reports whether
// it has them all.
int tc_load(const char *name);

#endif
