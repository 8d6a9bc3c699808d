-- Excel for Mac calls this to start a macro. The request is a name and hexadecimal text, and is quoted all the same.
on runMacro(request)
	do shell script quoted form of "{{INTERPRETER}}" & " -I -m xlcal_udfs.macros " & quoted form of request & " > /dev/null 2>&1 &"
	return ""
end runMacro
