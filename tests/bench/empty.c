/* The floor for anything that a script starts. */
int main(void)
{
	return 0;
}
