struct node {
  struct node *next;
};

extern struct node root;
struct node *parse(int count);
