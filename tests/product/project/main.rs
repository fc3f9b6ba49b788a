fn main() {
    println!("{}", Box::new(1));
}
