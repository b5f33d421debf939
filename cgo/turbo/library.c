//go:build cgo

#include "turbo.h"

#if TC_HAS_HEADERS

#define QUOTE(x) #x
#define TEXT(x) QUOTE(x)

const char *tc_version(void) { return TEXT(LIBJPEG_TURBO_VERSION); }
int tc_abi(void) { return JPEG_LIB_VERSION == 62 ? 62 : JPEG_LIB_VERSION / 10; }

tc_functions tc_libjpeg;

#if defined(TC_LINKED)
#define OPEN(name) ((void *)(name))
#define FIND(library, function) &function
#elif defined(_WIN32)
// windows.h and jpeglib.h can disagree about boolean and INT32.
__declspec(dllimport) void *__stdcall LoadLibraryA(const char *name);
__declspec(dllimport) void *__stdcall GetProcAddress(void *library, const char *name);
#define OPEN(name) LoadLibraryA(name)
#define FIND(library, function) GetProcAddress(library, #function)
#else
#include <dlfcn.h>
#define OPEN(name) dlopen(name, RTLD_NOW | RTLD_LOCAL)
#define FIND(library, function) dlsym(library, #function)
#endif

int tc_load(const char *name) {
	void *library = OPEN(name);
	if (!library) return 0;
	tc_functions found;
#define LOOK_UP(function) \
	if (!(found.function = (__typeof__(found.function))FIND(library, function))) return 0;
	TC_EACH_FUNCTION(LOOK_UP)
	tc_libjpeg = found;
	return 1;
}

#else

const char *tc_version(void) { return ""; }
int tc_abi(void) { return 0; }
int tc_load(const char *name) { return 0; }

// The Go half refers to these, but calls none while the library is unavailable.
tc_decoder *tc_decoder_new(void) { return NULL; }
tc_encoder *tc_encoder_new(void) { return NULL; }
tc_recoder *tc_recoder_new(void) { return NULL; }
void tc_decoder_free(tc_decoder *d) {}
void tc_encoder_free(tc_encoder *e) {}
void tc_recoder_free(tc_recoder *r) {}
tc_status tc_decode(tc_decoder *d, const uint8_t *file, size_t length, uint8_t *p0, uint8_t *p1, uint8_t *p2) { return TC_UNSUPPORTED; }
tc_status tc_encode(tc_encoder *e, const uint8_t *p0, const uint8_t *p1, const uint8_t *p2, uint8_t *out, size_t room) { return TC_UNSUPPORTED; }
tc_status tc_recode(tc_recoder *r, const uint8_t *file, size_t length, int interval, uint8_t *out, size_t room) { return TC_UNSUPPORTED; }

#endif
