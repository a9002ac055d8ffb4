/* python.exe, for a Windows Python that comes without one. The interpreter itself is all in python311.dll. */
#include <windows.h>

__declspec(dllimport) int Py_Main(int count, wchar_t **arguments);

enum { CONSOLE_PROGRAM = 1 };

int wmain(int count, wchar_t **arguments) {
    /* Python's C runtime is not this compiler's, so it must be told. Otherwise dup2, with which pytest captures
       output, leaves the standard handles closed, and a child process dies of whatever has taken their numbers. */
    void (*set_app_type)(int) = (void (*)(int))GetProcAddress(GetModuleHandleW(L"ucrtbase.dll"), "_set_app_type");
    set_app_type(CONSOLE_PROGRAM);
    return Py_Main(count, arguments);
}
