"""Jupyter's own protocol tests, with samples for this kernel."""
import unittest

import jupyter_kernel_test


class Pdebook(jupyter_kernel_test.KernelTests):
    kernel_name = "pdebook"
    language_name = "typescript"
    file_extension = ".ts"
    code_hello_world = 'console.log("hello, world")'
    code_stderr = 'console.error("oops")'
    completion_samples = [{"text": "finiteD", "matches": {"finiteDifference"}}]
    complete_code_samples = ["1", "const a = 1;"]
    incomplete_code_samples = ["function f() {", "pde({"]
    code_generate_error = 'throw new Error("no")'
    code_execute_result = [{"code": "6 * 7", "result": "42"}]
    code_display_data = [{"code": "display(plot({ x: [0, 1], y: [0, 1] }))", "mime": "image/png"}]
    code_inspect_sample = "simulate"


if __name__ == "__main__":
    unittest.main()
